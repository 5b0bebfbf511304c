/*
 * Splits an interface file into C, for libclang, and its marks: the lists of attributes in square
 * brackets. All that is not C becomes spaces, so a place in the one is the same in the other.
 */
#ifndef INTERFACE_MARKS_H
#define INTERFACE_MARKS_H

#include "repotool/policy/source.h"

enum mark_word {
	MARK_IN,
	MARK_OUT,
	MARK_STRING,
	MARK_SIZE,
	MARK_COUNT,
	MARK_LENGTH,
	MARK_CURSOR,
	MARK_OWNED,
	MARK_TOKEN,
	MARK_KEPT,
	MARK_CREATE,
	MARK_RELEASE,
	MARK_ANCHOR,
	MARK_PRIVATE,
	MARK_OPAQUE,
	MARK_FD,
	MARK_CALLBACK,
	MARK_WORDS,
};

#define MARK(word) (1U << MARK_##word)

struct mark {
	unsigned words; /* MARK() of each */
	const char *where;
	const char *values[MARK_WORDS]; /* what follows "=" */
	size_t before;			/* the offset of the declaration that it belongs to */
	bool used;
};

struct marked {
	const char *module, *module_where;
	char *code;
	bool includes;
	struct mark *marks;
	size_t mark_count;
};

/* A mistake has been shown. */
int marks_read(struct source *source, struct marked *marked);

const char *mark_name(enum mark_word word);

#endif

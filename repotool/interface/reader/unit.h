/*
 * An interface file as libclang sees it. Some of what it needs shows only in a parse or in building
 * the plan: types that no header declares, structures that a header defines too, and constants. So
 * the caller parses and builds again for as long as the unit is stale.
 */
#ifndef INTERFACE_UNIT_H
#define INTERFACE_UNIT_H

#include "common/words.h"
#include "repotool/interface/reader/marks.h"
#include "repotool/interface/reader/types.h"

struct unit {
	struct source *source;
	struct marked marked;
	struct words flags; /* the compiler's */
	bool stale;

	CXIndex index;
	CXTranslationUnit parsed;
	struct cursors functions, structures; /* the file's own */
	struct words unknown_types;
	struct unit_constant {
		const char *text, *where;
		long long value;
	} * constants;
	size_t constant_count;
};

/* Functions that fail have shown why. */
int unit_parse(struct unit *unit);
void unit_close(struct unit *unit);

/* Where a declaration stands in the file; NULL if it is a header's. */
const char *unit_where(const struct unit *unit, CXCursor declaration);

/* Never NULL: a declaration without one has an empty one. */
const struct mark *unit_mark(struct unit *unit, CXCursor declaration);

/* The value of a C expression. Until the next parse, that of a new one is 1. */
long long unit_constant(struct unit *unit, const char *text, const char *where);

/* Finds the file's description of a structure. Returns 1, 0 if there is none, or -1. */
int unit_description(const struct unit *unit, CXType record, struct cursors *fields);

#endif

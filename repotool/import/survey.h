/* Finds the places in an object's code that matter to the gate. */
#ifndef REPOTOOL_IMPORT_SURVEY_H
#define REPOTOOL_IMPORT_SURVEY_H

#include "repotool/import/object.h"

enum mark_kind {
	MARK_SYMBOL,
	MARK_FRAME,  /* the unwind table has a function here */
	MARK_TARGET, /* the object takes this address, and may hand it out */
	MARK_RESUME, /* a jump or an exception can come here from outside */
};

struct mark {
	uint64_t offset; /* at most the section's size */
	uint64_t size;	 /* of a frame, or of a symbol that is a function */
	enum mark_kind kind;
	uint32_t symbol;
};

/* The marks of one section, ordered by offset. */
struct survey {
	struct mark *marks;
	size_t count;
};

/* Does the symbol, which is in code, leave the function's body for a slot? */
bool survey_needs_slot(const struct symbol *symbol);

/* How far from its symbol a relocation points; 0 if it goes through the GOT. */
int64_t survey_distance(const struct section *section, const struct relocation *relocation);

/*
 * Returns one survey for each section of a prepared object, in its pool. First it makes the
 * relocations that mean a function's body, and not the function, refer to the section instead.
 */
struct survey *survey_object(struct object *object, struct error *error);

#endif

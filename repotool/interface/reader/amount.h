/* Turns size=, count= and length= into the plan's amounts. Functions that fail have shown why. */
#ifndef INTERFACE_AMOUNT_H
#define INTERFACE_AMOUNT_H

#include "repotool/interface/reader/unit.h"

/* A parameter, a result or a field. */
struct member {
	CXCursor declaration;
	CXType type;
	const char *name,
		*where; /* for one in a header, where is the file's own that leads to it */
	const struct mark *mark;
	uint32_t offset;
	bool is_parameter, is_result;
};

struct members {
	struct member *list;
	size_t count;
};

/*
 * Sets the room and the filled part of a pointer, whose sizes may name its siblings. Without count=
 * it has this many elements. If is_later, the room is worked out after the call.
 */
int amount_set(struct unit *unit, const struct member *pointer, struct members siblings,
	       size_t element_size, size_t elements, bool is_later, struct plan_value *value);

#endif

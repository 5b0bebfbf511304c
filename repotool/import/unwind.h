/* What an object's unwind tables say of its code: where functions and landing pads are. */
#ifndef REPOTOOL_IMPORT_UNWIND_H
#define REPOTOOL_IMPORT_UNWIND_H

#include "repotool/import/object.h"

/* A function, or one part of a function that the compiler has split. */
struct unwind_frame {
	uint32_t section;
	uint64_t start, size;
	uint64_t *landing_pads; /* offsets in the section, unchecked */
	size_t landing_pad_count;
};

struct unwind {
	struct unwind_frame *frames;
	size_t frame_count;
};

/* Adds those of the exception table at an offset in a section. */
int unwind_read_landing_pads(struct pool *pool, const struct section *section, uint64_t offset,
			     struct unwind_frame *frame, struct error *error);

bool unwind_is_table(const struct section *section);

/*
 * Lists the frames of code sections, in the object's pool. It also makes each refer to its code
 * by the section's symbol, so that it stays with the code when the function's symbol moves.
 */
int unwind_read(struct object *object, struct unwind *unwind, struct error *error);

#endif

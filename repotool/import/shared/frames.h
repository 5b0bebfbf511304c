/* What a shared library's unwind tables say of its code. */
#ifndef REPOTOOL_IMPORT_SHARED_FRAMES_H
#define REPOTOOL_IMPORT_SHARED_FRAMES_H

#include "repotool/import/shared/library.h"
#include "repotool/import/unwind.h"

/*
 * The search table of .eh_frame_hdr, as every linker writes it. Its numbers count from its start.
 */
#define FRAME_TABLE_FORM            \
	{                           \
		1, 0x1b, 0x03, 0x3b \
	}

struct frame_table {
	uint8_t form[4];
	int32_t frames; /* this one counts from itself */
	uint32_t count;
	struct frame_row {
		int32_t start, description;
	} rows[];
};

struct frames {
	uint64_t address;		 /* of the table */
	const struct frame_table *table; /* NULL if the library has none */
	struct unwind unwind;		 /* by address */
};

int frames_read(const struct library *library, struct frames *frames, struct error *error);

/* The function, or part of one, that holds an address; or NULL. */
const struct unwind_frame *frames_find(const struct frames *frames, uint64_t address);

#endif

/*
 * What the stub of a shared object, which is stored for good, expects of every later release.
 *
 * The stub is the library with its code turned into fill, and moved up by OBJECT_SHIFT, so that
 * the addresses to which the fill leads are its own. Just below the library lie the starter, which
 * is one page, and the added text: a head, jumps and the slots.
 *
 * The starter is the stub's DT_INIT. It greets the daemon as kernel/bootstrap.h describes, with
 * BOOTSTRAP_OBJECT, and calls the runtime with a struct bootstrap, while all signals are blocked.
 * If the thread has a GS base, a runtime is there already, and its entry is at OBJECT_GS_ENTRY.
 */
#ifndef KERNEL_OBJECT_H
#define KERNEL_OBJECT_H

#include "kernel/program.h"

#define OBJECT_SHIFT 0x20000000UL
#define OBJECT_ADDED_MAX (16UL << 20)
#define OBJECT_STARTER_SIZE 4096
#define OBJECT_GS_ENTRY 48

/*
 * Every stub of a shared object, isolated or not, has this just before its struct program_module.
 */
#define OBJECT_MARKER "SecModule stub\0"

/* The starter begins with this. Places are distances from the added text, which follows it. */
struct object_note {
	/* From its own link: offsets in the starter. */
	uint32_t entry, frame_table;
	/* From the importer. */
	uint32_t text_size;
	int32_t init;		   /* the slot of the library's own DT_INIT, or 0 */
	struct program_range code; /* whole pages */
	char marker[sizeof(OBJECT_MARKER)];
	struct program_module module; /* from the daemon */
};

#endif

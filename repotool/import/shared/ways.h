/* The ways into a shared library's code, and the branches that leave it through its GOT. */
#ifndef REPOTOOL_IMPORT_SHARED_WAYS_H
#define REPOTOOL_IMPORT_SHARED_WAYS_H

#include "repotool/import/functions.h"
#include "repotool/import/shared/frames.h"

/* A slot or a point. The entry's function is an id, and its offset is not yet known. */
struct way {
	uint64_t address;
	struct image_entry entry;
};

/* A word of the library that is to hold a slot's address. */
struct slot_use {
	uint64_t *word;
	size_t slot;
};

#define WAYS_NO_SLOT SIZE_MAX
#define WAYS_BRANCH_SIZE 6

/* A word of the GOT that the dynamic linker fills in by name. */
struct got_word {
	uint64_t address;
	const char *name;
	size_t slot; /* if the library exports that name itself */
};

struct got_branch {
	uint64_t address;
	const struct got_word *word;
};

struct ways {
	struct way *slots, *points; /* the points are by address */
	struct slot_use *uses;
	struct got_word *words;
	struct got_branch *branches; /* by address */
	size_t slot_count, point_count, use_count, word_count, branch_count;
	size_t init; /* the slot of DT_INIT, or WAYS_NO_SLOT */
};

/* Adds the functions, whose member has this name. IFUNCs become plain functions in the library. */
void ways_find(struct library *library, const struct frames *frames, struct functions *functions,
	       const char *name, struct ways *ways);

#endif

/* Decides the ways into one code section: its slots and its points. */
#ifndef REPOTOOL_IMPORT_ENTRIES_H
#define REPOTOOL_IMPORT_ENTRIES_H

#include "repotool/import/draft.h"
#include "repotool/import/survey.h"

/* One code section of the member that is being converted. */
struct code {
	struct object *object;
	const char *member;
	uint32_t section;
	struct survey survey;
	uint64_t position; /* the size of the member's code before it, for naming places */
};

/*
 * Adds the entries and their functions to the draft, and moves symbols to their slots. Of the
 * image's section it reads size and slots, and fills in the entries' numbers.
 */
void entries_add(struct draft *draft, const struct code *code, struct image_section *section);

#endif

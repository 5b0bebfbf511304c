/* What an import has gathered from the members that it has read so far. */
#ifndef REPOTOOL_IMPORT_DRAFT_H
#define REPOTOOL_IMPORT_DRAFT_H

#include "kernel/program.h"
#include "registry/image.h"
#include "repotool/import/archive.h"
#include "repotool/import/functions.h"

/* A member's use of a symbol, whose meaning depends on whether another member defines it. */
struct reference {
	const char *symbol, *member;
	size_t window;
};

struct draft {
	struct pool *pool;
	char tag[PROGRAM_TAG_LENGTH + 1];
	struct functions *functions;
	struct archive_writer stub;

	/* The image's arrays. Entries hold functions' ids, not yet their numbers. */
	struct image_section *sections;
	struct image_entry *entries;
	struct image_window *windows;
	size_t section_count, entry_count, window_count, slot_count;
	struct pool_bytes bytes;

	struct reference *registrations;    /* branches to atexit and its kin */
	struct reference *inner_references; /* to a place after the start of an undefined symbol */
	struct reference *section_bounds; /* SECTION, for each __start_SECTION or __stop_SECTION */
	struct reference *named_code;	  /* code sections that could have such symbols */
	size_t registration_count, inner_reference_count, section_bound_count, named_code_count;
};

#endif

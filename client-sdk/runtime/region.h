/*
 * The table of the program's address space: what each range is, and whether the handle has it.
 * One lock covers the table and every change to the mappings that it describes.
 */
#ifndef RUNTIME_REGION_H
#define RUNTIME_REGION_H

#include "kernel/bare.h"

enum region_kind {
	REGION_NONE,
	REGION_SHARED,	/* mapped from the memory file; everything writable and private is this */
	REGION_PRIVATE, /* not writable, so the handle can make do with a copy */
	REGION_FILE,	/* the handle maps the same file */
	REGION_HANDLES, /* code that runs in the handle: the module text, system libraries */
	REGION_APART,	/* never shared: the program's code, and the runtime's own memory */
};

#define REGION_EXPOSED 0x01	 /* the handle has it mapped */
#define REGION_ANONYMOUS 0x02	 /* came from no file, so it reads as zero when it is dropped */
#define REGION_MAP_SHARED 0x04	 /* REGION_FILE: writes go to the file */
#define REGION_WIPE_ON_FORK 0x08 /* the advice of madvise, which a shared mapping can't hold */
#define REGION_DONT_FORK 0x10

struct region {
	struct span span;
	uint8_t kind;
	uint8_t protection;
	uint8_t flags;
};

/* Makes the table, and enters its own memory. */
int region_open(void);

void region_lock(void);
void region_unlock(void);

/* Makes region the truth about its span; REGION_NONE takes the span out. */
void region_set(const struct region *region);

/* The region at address; or, as REGION_NONE, the whole gap around it. */
struct region region_at(uint64_t address);

/* The piece of span that begins at its start, for REGION_EACH. */
struct region region_first(struct span span);

/* Visits span piece by piece, gaps too. The body may change the table, and all but piece.span. */
#define REGION_EACH(piece, whole)                                                         \
	for (struct region piece = region_first(whole); (piece).span.start < (whole).end; \
	     (piece) = region_first((struct span){(piece).span.end, (whole).end}))

/* Maps private memory for the runtime, with the lock not held. Returns NULL if there is none. */
void *region_allocate(size_t size);

#endif

/* Writes the stub of a shared library; kernel/object.h describes it. */
#ifndef REPOTOOL_IMPORT_SHARED_STUB_H
#define REPOTOOL_IMPORT_SHARED_STUB_H

#include "kernel/object.h"
#include "repotool/import/shared/frames.h"

/* The stub, whose added text begins at this address and ends where the library begins. */
struct stub_plan {
	const uint8_t *starter;
	uint64_t text, init; /* the second may be 0 */
};

/* Leaves the library with the stub's headers. The bytes are in the pool. */
struct pool_bytes stub_write(struct library *library, const struct frames *frames,
			     const struct stub_plan *plan, struct pool *pool);

#endif

/* Finds the objects of a library: in an archive, a thin archive, or those that a script names. */
#ifndef REPOTOOL_IMPORT_INPUT_H
#define REPOTOOL_IMPORT_INPUT_H

#include <stdbool.h>

#include "common/error.h"
#include "common/pool.h"

struct member {
	const char *name; /* printable, without a folder, and not always unique */
	const uint8_t *bytes;
	size_t size;
};

struct input {
	struct pool *pool; /* the caller's; it holds everything */
	struct member *members;
	size_t member_count;
	size_t total_size, file_count;
	unsigned depth;
	bool is_shared; /* the one member is a shared object */
};

/* Adds the members of the library at this path. The error does not repeat the path. */
int input_read(struct input *input, const char *path, struct error *error);

#endif

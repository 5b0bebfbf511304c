/* Runs another program, found on PATH and with no shell, and waits for it. */
#ifndef COMMON_CHILD_H
#define COMMON_CHILD_H

#include <stddef.h>

#include "common/buffer.h"
#include "common/error.h"

/* A stream that is NULL here is inherited. Output and errors may be one buffer. */
struct child {
	const char *const *arguments;	/* ends with NULL */
	const char *const *environment; /* NULL for ours */
	const struct buffer *input;
	struct buffer *output, *errors;
	const int *descriptors; /* stay open in the child, under the same numbers */
	size_t descriptor_count;
};

/* Returns the exit status, 128 plus the signal that ended it, or -1 if it could not be run. */
int child_run(const struct child *child, struct error *error);

#endif

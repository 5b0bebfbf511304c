/*
 * Tar files in one fixed form: POSIX ustar, with plain files, no owner and no date. Any tar lists
 * them. The reader takes nothing else, so that no byte of a file goes unchecked.
 */
#ifndef COMMON_TAR_H
#define COMMON_TAR_H

#include "common/file.h"

#define TAR_NAME_SIZE 100 /* with the NUL */

struct tar_member {
	char name[TAR_NAME_SIZE];
	struct mapping bytes; /* borrowed */
};

void tar_add(struct buffer *tar, const char *name, const void *bytes, size_t size);
void tar_end(struct buffer *tar);

/* Returns 1 with the next member, 0 at a proper end, or -1 for anything else. */
int tar_next(struct reader *tar, struct tar_member *member);

#endif

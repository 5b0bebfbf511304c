/* Copies of a protected library that users can still read, and so link or load. */
#ifndef REPOTOOL_PLAIN_COPY_H
#define REPOTOOL_PLAIN_COPY_H

#include <jansson.h>

#include "common/words.h"

bool plain_copy_is_stub(const char *path);

/* The folders of the dynamic linker and of ld, each once. */
struct words plain_copy_folders(struct pool *pool);

/* Adds those of a version that the list lacks: in the folders, and where it was imported from. */
void plain_copy_find(struct pool *pool, const struct words *folders, const json_t *version,
		     struct words *found);

#endif

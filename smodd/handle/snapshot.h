/*
 * Copies within and from the memory file, skipping its holes. The handle does this for the client,
 * whose "ulimit -f" would forbid it. Each returns 0 or -errno.
 */
#ifndef HANDLE_SNAPSHOT_H
#define HANDLE_SNAPSHOT_H

#include "smodd/handle/handle.h"

/* For mremap. */
long snapshot_move(struct span from, uint64_t to);

/* For fork: makes an empty file a copy of the memory file. Other threads may be writing. */
long snapshot_take(int file, bool threads);

#endif

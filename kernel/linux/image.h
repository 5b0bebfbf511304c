/* SPDX-License-Identifier: GPL-2.0-only OR ISC */
/* The descriptor through which a handle maps a module's plaintext. */
#ifndef SMOD_IMAGE_H
#define SMOD_IMAGE_H

#include "key.h"

/* Returns a new descriptor, which takes a reference of its own. */
int smod_image_open(struct smod_key *key, const struct smod_find_args *args);

/* Returns a reference to the key behind a descriptor, or an ERR_PTR. */
struct smod_key *smod_image_key(int fd);

/* Is the caller safe from ptrace, core dumps and /proc, but for root's? */
bool smod_caller_is_private(void);

#endif

/* A set of byte strings, numbered from 0 in the order of their arrival. */
#ifndef REPOTOOL_POLICY_INTERN_H
#define REPOTOOL_POLICY_INTERN_H

#include "common/pool.h"

/* Starts out zeroed. */
struct intern {
	struct pool_bytes bytes; /* the members, one after another; they move as it grows */
	size_t *starts;
	uint32_t count;
	uint32_t *slots;
	size_t slot_count;
};

/* Returns the member's number, which equals the old count if it is new. */
uint32_t intern_add(struct pool *pool, struct intern *set, const void *bytes, size_t size);

size_t intern_size(const struct intern *set, uint32_t number);

#endif

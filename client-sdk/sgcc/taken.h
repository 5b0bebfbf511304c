/*
 * Finds the modules' functions whose address a program takes. The handle judges a call of those
 * even when the module makes it, or else bsearch(..., system) would run a denied system().
 */
#ifndef CLIENT_SDK_SGCC_TAKEN_H
#define CLIENT_SDK_SGCC_TAKEN_H

#include "client-sdk/sgcc/linked.h"

struct taken {
	uint32_t *places; /* in the module text; ascending, and each once */
	size_t count;
};

/* Fails if the program uses a function that its module withholds. The list is in the pool. */
int taken_find(struct pool *pool, const struct linked *linked, const struct modules *modules,
	       struct taken *taken, struct error *error);

#endif

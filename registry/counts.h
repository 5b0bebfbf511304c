/* How often each function of a version was permitted and denied, in programs that have ended. */
#ifndef REGISTRY_COUNTS_H
#define REGISTRY_COUNTS_H

#include "registry/versions.h"

struct call_count {
	uint64_t permitted, denied;
};

/* Adds one count to another. Sums stop at the largest number that every JSON reader can hold. */
void counts_sum(struct call_count *sum, const struct call_count *more);

/* In these two, counts has an entry for each of the version's functions. */
int counts_add(struct registry *registry, const struct version *version,
	       const struct call_count *counts, struct error *error);

/*
 * The stored counts plus these, as the socket's type FunctionCount, by name. Functions that were
 * never called are left out, and those that share a name are summed.
 */
json_t *counts_list(struct registry *registry, const struct version *version,
		    const struct call_count *counts, struct error *error);

#endif

/* Finds what a rule's pattern matches, and warns where that is not what it seems. */
#ifndef REPOTOOL_POLICY_MATCH_H
#define REPOTOOL_POLICY_MATCH_H

#include "repotool/policy/catalog.h"
#include "repotool/policy/policy.h"

/*
 * Sets one flag for each callee of the catalog, and takes the cost from the budget. Callees that
 * no policy judges never match. A failure has been shown.
 */
int match_rule(struct source *source, const struct rule *rule, const struct catalog *catalog,
	       size_t *budget, bool *matched);

/* Reports that automaton_build() failed. Returns -1. */
int match_too_costly(const struct source *source, const char *where);

#endif

/* Compiles a policy against one version's functions. */
#ifndef REPOTOOL_POLICY_COMPILE_H
#define REPOTOOL_POLICY_COMPILE_H

#include "repotool/policy/catalog.h"
#include "repotool/policy/policy.h"

/* Fills an empty ruling in the source's pool. Warnings, and a failure, have been shown. */
int policy_compile(const struct policy *policy, const struct catalog *functions, bool permissive,
		   struct pool_bytes *ruling);

#endif

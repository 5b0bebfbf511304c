/* What adding a policy and importing a version have in common. */
#ifndef SMODD_METHODS_POLICIES_H
#define SMODD_METHODS_POLICIES_H

#include "registry/policies.h"
#include "smodd/request.h"

enum policy_outcome {
	POLICY_UNCHANGED,
	POLICY_ADDED,
	POLICY_REPLACED,
};

struct policy_parts {
	struct mapping text, ruling, code, hook;
};

/* Fills in new->digest, from the parts and new->permissive. */
int digest_policy(const struct policy_parts *parts, struct new_policy *new, struct error *error);

/* Checks, stores and audits the policy in the request's parameters. */
int store_policy(struct request *request, struct registry *registry, const struct version *version,
		 enum policy_outcome *outcome, struct error *error);

/* The same for one from elsewhere. */
int store_policy_parts(struct request *request, struct registry *registry,
		       const struct version *version, const char *name,
		       const struct policy_parts *parts, bool permissive,
		       enum policy_outcome *outcome, struct error *error);

#endif

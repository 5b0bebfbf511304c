/* Who may use a policy other than the default. A grant names a policy, whatever its contents. */
#ifndef REGISTRY_GRANTS_H
#define REGISTRY_GRANTS_H

#include "registry/ruling.h"
#include "registry/versions.h"

struct grant {
	int64_t module;
	uint32_t number; /* of the version; 0 for all, later ones too */
	const char *policy;
	bool is_group;
	uint32_t grantee;
};

/* Does any version that the grant covers have its policy? Returns 1, 0 or -1. */
int grants_policy_exists(struct registry *registry, const struct grant *grant, struct error *error);

/* These return whether anything changed. */
int grants_add(struct registry *registry, const struct grant *grant, struct error *error);

/* Taking one version out of a grant for all leaves a grant for each other version that exists. */
int grants_remove(struct registry *registry, const struct grant *grant, struct error *error);

/* May the subject use this policy? Root may use any, and anyone the default. 1, 0 or -1. */
int grants_allow(struct registry *registry, const struct version *version, const char *policy,
		 const struct ruling_subject *subject, struct error *error);

/* Those that cover a version, as the socket's type Permission. */
json_t *grants_list(struct registry *registry, const struct version *version, struct error *error);

#endif

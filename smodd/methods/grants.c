/* The methods that say who may use a policy. */
#include <stdio.h>
#include <string.h>

#include "registry/grants.h"
#include "smodd/request.h"

#define GRANT_INPUT "module: string, version: ?int, policy: string, uid: ?int, gid: ?int"

struct grant_change {
	struct grant grant;
	struct version version; /* with number 0 for every version */
	char grantee[32];	/* for people */
};

static int read_change(const struct request *request, struct registry *registry,
		       struct grant_change *change, struct error *error)
{
	bool is_group = request_has(request, "gid");
	int64_t id = request_number(request, is_group ? "gid" : "uid");

	if (is_group == request_has(request, "uid") || id >= UINT32_MAX)
		return error_set(error, ERROR_INVALID, "a grant needs one valid uid or gid");
	if (request_version(request, registry, &change->version, error) < 0)
		return -1;
	change->version.number = (uint32_t)request_number(request, "version");
	change->grant = (struct grant){change->version.module, change->version.number,
				       request_policy(request), is_group, (uint32_t)id};
	snprintf(change->grantee, sizeof(change->grantee), "%s %u", is_group ? "group" : "user",
		 change->grant.grantee);
	return 0;
}

static int conclude(struct request *request, struct registry *registry, const char *event,
		    const struct grant_change *change, int changed, struct error *error)
{
	if (changed < 0 ||
	    (changed && request_audit(request, registry, event, &change->version,
				      change->grant.policy, change->grantee, error) < 0))
		return -1;
	return request_set(request, "changed", json_boolean(changed), error);
}

static bool is_default(const struct request *request)
{
	return strcmp(request_policy(request), NAME_DEFAULT_POLICY) == 0;
}

static int grant(struct request *request, struct registry *registry, struct error *error)
{
	struct grant_change change = {0};
	int exists;

	if (read_change(request, registry, &change, error) < 0)
		return -1;
	exists = grants_policy_exists(registry, &change.grant, error);
	if (exists < 0)
		return -1;
	if (!exists)
		return error_set(
			error, ERROR_NOT_FOUND,
			"%s has no policy \"%s\"%s; add it first, with \"repotool policy add FILE --name %s\"",
			change.version.name, change.grant.policy,
			change.grant.number ? " in that version" : "", change.grant.policy);
	return conclude(request, registry, "grant", &change,
			is_default(request) ? 0 : grants_add(registry, &change.grant, error),
			error);
}

const struct method method_grant = {
	.name = "Grant",
	.summary =
		"Lets a user or a group use a policy, by default on every version, later ones too.",
	.input = GRANT_INPUT,
	.output = "changed: bool",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = grant,
};

static int ungrant(struct request *request, struct registry *registry, struct error *error)
{
	struct grant_change change = {0};
	int changed;

	if (read_change(request, registry, &change, error) < 0)
		return -1;
	if (is_default(request))
		return error_set(
			error, ERROR_INVALID,
			"the policy \"default\" is open to every user; tighten it or remove it");
	changed = grants_remove(registry, &change.grant, error);
	if (!changed)
		return error_set(
			error, ERROR_NOT_FOUND,
			"%s has no grant for policy \"%s\" of %s; \"repotool show\" lists the grants",
			change.grantee, change.grant.policy, change.version.name);
	return conclude(request, registry, "ungrant", &change, changed, error);
}

const struct method method_ungrant = {
	.name = "Ungrant",
	.summary = "Withdraws a grant, by default on every version.",
	.input = GRANT_INPUT,
	.output = "changed: bool",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = ungrant,
};

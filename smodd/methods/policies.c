/* The methods for policies. repotool compiles them; the daemon only checks and keeps the result. */
#include "smodd/methods/policies.h"

#include <stdio.h>
#include <string.h>

#include "certs/digest.h"
#include "common/format.h"
#include "smodd/handouts.h"
#include "smodd/vault.h"

static void unmap_parts(struct policy_parts *parts)
{
	file_unmap(&parts->text);
	file_unmap(&parts->ruling);
	file_unmap(&parts->code);
	file_unmap(&parts->hook);
}

static int map_parts(const struct request *request, struct policy_parts *parts, struct error *error)
{
	const struct message *in = &request->in;

	if (message_map(in, "text", LIMIT_POLICY_PART_SIZE, &parts->text, error) < 0 ||
	    message_map(in, "ruling", LIMIT_POLICY_PART_SIZE, &parts->ruling, error) < 0)
		return -1;
	if (request_has(request, "code") &&
	    message_map(in, "code", LIMIT_POLICY_PART_SIZE, &parts->code, error) < 0)
		return -1;
	if (request_has(request, "hook") &&
	    message_map(in, "hook", LIMIT_POLICY_PART_SIZE, &parts->hook, error) < 0)
		return -1;
	return 0;
}

int digest_policy(const struct policy_parts *parts, struct new_policy *new, struct error *error)
{
	uint8_t permissive = new->permissive;
	struct digest_part all[] = {{parts->text.data, parts->text.size},
				    {parts->ruling.data, parts->ruling.size},
				    {parts->code.data, parts->code.size},
				    {parts->hook.data, parts->hook.size},
				    {&permissive, sizeof(permissive)}};

	return digest_parts(all, COUNT_OF(all), new->digest, error);
}

/* Returns the secret, or 0 for an empty part. */
static int64_t encrypt_part(struct request *request, struct registry *registry,
			    const struct mapping *part, const uint8_t *digest, struct error *error)
{
	return part->size ? vault_store(request->daemon, registry, part, digest, error) : 0;
}

int store_policy_parts(struct request *request, struct registry *registry,
		       const struct version *version, const char *name,
		       const struct policy_parts *parts, bool permissive,
		       enum policy_outcome *outcome, struct error *error)
{
	struct new_policy new = {.permissive = permissive};
	struct stored_policy old;

	if (digest_policy(parts, &new, error) < 0)
		return -1;
	if (!ruling_valid(parts->ruling.data, parts->ruling.size, version->function_count))
		return error_set(
			error, ERROR_INVALID,
			"the compiled policy is not valid for %s@%u; use the repotool that came with this smodd",
			version->name, version->number);
	if (policies_find(registry, version, name, 0, &old, error) == 0)
		*outcome = memcmp(old.digest, new.digest, sizeof(old.digest)) == 0
				   ? POLICY_UNCHANGED
				   : POLICY_REPLACED;
	else if (error->kind == ERROR_NOT_FOUND)
		*outcome = POLICY_ADDED;
	else
		return -1;
	if (*outcome == POLICY_UNCHANGED)
		return 0;

	new.text = parts->text;
	new.ruling = parts->ruling;
	new.code = encrypt_part(request, registry, &parts->code, new.digest, error);
	new.hook = new.code < 0 ? -1
				: encrypt_part(request, registry, &parts->hook, new.digest, error);
	if (new.hook < 0 ||
	    policies_add(registry, version, name, &new, request->caller->subject.uid, error) < 0)
		return -1;
	return request_audit(request, registry, "policy-add", version, name,
			     new.permissive ? "permissive" : NULL, error);
}

int store_policy(struct request *request, struct registry *registry, const struct version *version,
		 enum policy_outcome *outcome, struct error *error)
{
	CLEANUP(unmap_parts) struct policy_parts parts = {0};

	if (map_parts(request, &parts, error) < 0)
		return -1;
	return store_policy_parts(request, registry, version, request_policy(request), &parts,
				  request_flag(request, "permissive"), outcome, error);
}

/* Finds a revision of the request's policy, and describes it and its version in the reply. */
static int describe(struct request *request, struct registry *registry,
		    const struct version *version, uint32_t revision, struct stored_policy *policy,
		    struct error *error)
{
	const char *name = request_policy(request);

	if (request_set_version(request, registry, version, error) < 0 ||
	    policies_find(registry, version, name, revision, policy, error) < 0)
		return -1;
	return request_set_result(
		request, "policy",
		policies_describe(registry, version, name, policy->revision, error), error);
}

static int add_policy(struct request *request, struct registry *registry, struct error *error)
{
	const char *expected = request_text(request, "digest");
	uint8_t digest[REGISTRY_DIGEST_SIZE];
	enum policy_outcome outcome = POLICY_UNCHANGED;
	struct stored_policy policy;
	struct version version;

	if (request_version(request, registry, &version, error) < 0)
		return -1;
	if (expected && (!hex_decode(digest, sizeof(digest), expected) ||
			 memcmp(digest, version.digest, sizeof(digest)) != 0))
		return error_set(
			error, ERROR_CONFLICT,
			"%s@%u is not the version that the policy was compiled for; try again",
			version.name, version.number);
	if (store_policy(request, registry, &version, &outcome, error) < 0 ||
	    request_set(request, "replaced", json_boolean(outcome == POLICY_REPLACED), error) < 0 ||
	    request_set(request, "unchanged", json_boolean(outcome == POLICY_UNCHANGED), error) < 0)
		return -1;
	return describe(request, registry, &version, 0, &policy, error);
}

const struct method method_add_policy = {
	.name = "AddPolicy",
	.summary = "Adds or replaces a policy. Its code and hook are stored encrypted.",
	.input = "module: string, version: ?int, digest: ?string, policy: ?string, text: int,"
		 " ruling: int, permissive: ?bool, code: ?int, hook: ?int",
	.output = "module: Version, policy: Policy, replaced: bool, unchanged: bool",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = add_policy,
};

static int list_policies(struct request *request, struct registry *registry, struct error *error)
{
	struct version version;

	if (request_version(request, registry, &version, error) < 0 ||
	    request_set_version(request, registry, &version, error) < 0)
		return -1;
	return request_set_result(request, "policies", policies_list(registry, &version, error),
				  error);
}

const struct method method_list_policies = {
	.name = "ListPolicies",
	.summary = "Lists the policies of a version.",
	.input = "module: string, version: ?int",
	.output = "module: Version, policies: []Policy",
	.rank = RANK_USER,
	.work = list_policies,
};

/* An administrator is given the code too, and decrypting has to keep step with key rotation. */
static int choose_lane(struct request *request, struct error *error)
{
	if (request->caller->rank >= RANK_ADMIN)
		request->lane = LANE_WRITE;
	if (request_number(request, "revision") > UINT32_MAX)
		return error_set(error, ERROR_NOT_FOUND, "there is no such revision");
	return 0;
}

static int get_policy(struct request *request, struct registry *registry, struct error *error)
{
	uint32_t revision = (uint32_t)request_number(request, "revision");
	struct handouts *handouts = request->daemon->handouts;
	struct stored_policy policy;
	struct handout text = {.field = "text", .digest = policy.digest, .read = policies_text};
	struct handout ruling = {
		.field = "ruling", .digest = policy.digest, .read = policies_ruling};
	struct version version;
	int code;

	if (request_version(request, registry, &version, error) < 0 ||
	    describe(request, registry, &version, revision, &policy, error) < 0)
		return -1;
	text.id = ruling.id = policy.contents;
	if (handouts_attach(handouts, registry, &text, &request->out, error) < 0 ||
	    handouts_attach(handouts, registry, &ruling, &request->out, error) < 0)
		return -1;
	if (!policy.code || request->caller->rank < RANK_ADMIN)
		return 0;
	code = vault_open(request->daemon, registry, policy.code, error);
	if (code < 0)
		return error_prefix(error, "policy \"%s\"", request_policy(request));
	return message_attach(&request->out, "code", code, error);
}

const struct method method_get_policy = {
	.name = "GetPolicy",
	.summary = "Gives a policy, or an earlier revision. Only administrators get its code.",
	.input = "module: string, version: ?int, policy: ?string, revision: ?int",
	.output = "module: Version, policy: Policy, text: int, ruling: int, code: ?int",
	.rank = RANK_USER,
	.before = choose_lane,
	.work = get_policy,
};

static int remove_policy(struct request *request, struct registry *registry, struct error *error)
{
	const char *name = request_policy(request);
	struct version version;

	if (request_version(request, registry, &version, error) < 0 ||
	    policies_remove(registry, &version, name, request->caller->subject.uid, error) < 0 ||
	    request_audit(request, registry, "policy-remove", &version, name, NULL, error) < 0)
		return -1;
	return request_set_version(request, registry, &version, error);
}

const struct method method_remove_policy = {
	.name = "RemovePolicy",
	.summary = "Removes a policy. Its history and its grants stay.",
	.input = "module: string, version: ?int, policy: string",
	.output = "module: Version",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = remove_policy,
};

static int policy_history(struct request *request, struct registry *registry, struct error *error)
{
	const char *name = request_text(request, "policy");
	struct version version;

	if (request_version(request, registry, &version, error) < 0 ||
	    request_set_version(request, registry, &version, error) < 0)
		return -1;
	return request_set_result(request, "history",
				  policies_history(registry, &version, name, error), error);
}

const struct method method_policy_history = {
	.name = "PolicyHistory",
	.summary = "Lists the changes to one policy of a version, or to all, oldest first.",
	.input = "module: string, version: ?int, policy: ?string",
	.output = "module: Version, history: []Revision",
	.rank = RANK_USER,
	.work = policy_history,
};

static int rollback_policy(struct request *request, struct registry *registry, struct error *error)
{
	const char *name = request_policy(request);
	struct stored_policy policy;
	struct version version;
	char detail[48];
	int64_t restored;

	if (request_version(request, registry, &version, error) < 0)
		return -1;
	restored =
		policies_roll_back(registry, &version, name, request->caller->subject.uid, error);
	snprintf(detail, sizeof(detail), "back to revision %jd", (intmax_t)restored);
	if (restored < 0 ||
	    request_audit(request, registry, "policy-rollback", &version, name, detail, error) <
		    0 ||
	    request_set(request, "restores", json_integer(restored), error) < 0)
		return -1;
	/* Going back to a removal leaves no policy to describe. */
	if (describe(request, registry, &version, 0, &policy, error) < 0 &&
	    error->kind != ERROR_NOT_FOUND)
		return -1;
	return 0;
}

const struct method method_rollback_policy = {
	.name = "RollbackPolicy",
	.summary = "Undoes the last change to a policy that has not been undone.",
	.input = "module: string, version: ?int, policy: ?string",
	.output = "module: Version, policy: ?Policy, restores: int",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = rollback_policy,
};

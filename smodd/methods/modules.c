/* The methods that show versions, hand out their public parts, and change their state. */
#include <string.h>

#include "common/format.h"
#include "common/log.h"
#include "registry/grants.h"
#include "registry/policies.h"
#include "smodd/handouts.h"
#include "smodd/request.h"
#include "smodd/session.h"

static int list(struct request *request, struct registry *registry, struct error *error)
{
	const char *name = request_text(request, "module");
	struct version version;

	if ((name && request_version(request, registry, &version, error) < 0) ||
	    request_set(request, "stub_dir", format_json(request->daemon->stub_dir), error) < 0)
		return -1;
	return request_set_result(request, "versions", versions_list(registry, name, error), error);
}

const struct method method_list = {
	.name = "List",
	.summary = "Lists every version, or one module's.",
	.input = "module: ?string",
	.output = "versions: []Version, stub_dir: string",
	.rank = RANK_USER,
	.work = list,
};

static int show(struct request *request, struct registry *registry, struct error *error)
{
	struct version version;

	if (request_version(request, registry, &version, error) < 0 ||
	    request_set_version(request, registry, &version, error) < 0)
		return -1;
	return request_set_result(request, "grants", grants_list(registry, &version, error), error);
}

const struct method method_show = {
	.name = "Show",
	.summary = "Describes a version, by default the newest, and its grants.",
	.input = "module: string, version: ?int",
	.output = "module: Version, grants: []Permission",
	.rank = RANK_USER,
	.work = show,
};

static int hand_out(struct request *request, struct registry *registry,
		    const struct version *version, bool with_stub, struct error *error)
{
	struct handout manifest = {"manifest", version->id, version->digest, versions_manifest};
	struct handout stub = {"stub", version->id, version->digest, versions_stub};
	struct handouts *handouts = request->daemon->handouts;

	if (request_set_version(request, registry, version, error) < 0 ||
	    handouts_attach(handouts, registry, &manifest, &request->out, error) < 0)
		return -1;
	return with_stub ? handouts_attach(handouts, registry, &stub, &request->out, error) : 0;
}

static int fetch(struct request *request, struct registry *registry, struct error *error)
{
	struct version version;

	if (request_version(request, registry, &version, error) < 0)
		return -1;
	return hand_out(request, registry, &version, request_flag(request, "with_stub"), error);
}

const struct method method_fetch = {
	.name = "Fetch",
	.summary = "Gives a version's manifest and stub archive, whatever its state.",
	.input = "module: string, version: ?int, with_stub: ?bool",
	.output = "module: Version, manifest: int, stub: ?int",
	.rank = RANK_USER,
	.work = fetch,
};

/* Where the host has added no default policy, a vendor's does. */
static int find_policy(struct registry *registry, const struct version *version, const char *name,
		       struct error *error)
{
	struct stored_policy policy;
	char ceiling[NAME_SIZE];
	int found = strcmp(name, NAME_DEFAULT_POLICY) == 0
			    ? policies_find_ceiling(registry, version, "", ceiling, &policy, error)
			    : 0;

	return found ? found : policies_find(registry, version, name, 0, &policy, error);
}

static int link_module(struct request *request, struct registry *registry, struct error *error)
{
	const char *name = request_policy(request);
	struct version version;
	int granted;

	if (versions_find_active(registry, request_text(request, "module"), &version, error) < 0)
		return -1;
	if ((request_has(request, "version") &&
	     request_version(request, registry, &version, error) < 0) ||
	    versions_check_active(&version, error) < 0 ||
	    find_policy(registry, &version, name, error) < 0) {
		/* NotFound would tell the linker to use a plain library instead. */
		if (error->kind == ERROR_NOT_FOUND)
			error->kind = ERROR_DENIED;
		return -1;
	}
	granted = grants_allow(registry, &version, name, &request->caller->subject, error);
	if (granted < 0 || request_set(request, "policy", json_string(name), error) < 0 ||
	    request_set(request, "granted", json_boolean(granted), error) < 0)
		return -1;
	return hand_out(request, registry, &version, true, error);
}

const struct method method_link = {
	.name = "Link",
	.summary = "Gives what a link needs, by default from the newest active version.",
	.input = "module: string, version: ?int, policy: ?string",
	.output = "module: Version, policy: string, granted: bool, manifest: int, stub: int",
	.rank = RANK_USER,
	.work = link_module,
};

/* Changes one version's state, and appends its description to the reply's. */
static int set_state(struct request *request, struct registry *registry, uint32_t number,
		     bool revoked, struct error *error)
{
	const char *reason = request_text(request, "reason");
	json_auto_t *description = NULL;
	struct version version;
	int changed;

	if (reason && !*reason)
		reason = NULL;
	if (versions_find(registry, request_text(request, "module"), number, &version, error) < 0)
		return -1;
	changed = versions_set_revoked(registry, &version, revoked, reason, error);
	if (changed < 0 ||
	    (changed && request_audit(request, registry, revoked ? "revoke" : "reinstate", &version,
				      NULL, reason, error) < 0))
		return -1;
	description = versions_describe(registry, version.id, error);
	if (!description)
		return -1;
	if (json_object_set_new(description, "changed", json_boolean(changed)) < 0 ||
	    json_array_append(json_object_get(request->out.json, "versions"), description) < 0)
		return error_memory(error);
	return 0;
}

static int set_states(struct request *request, struct registry *registry, bool revoked,
		      struct error *error)
{
	json_auto_t *all = NULL;
	struct version version;

	if (request_version(request, registry, &version, error) < 0 ||
	    request_set(request, "versions", json_array(), error) < 0)
		return -1;
	if (request_has(request, "version"))
		return set_state(request, registry, version.number, revoked, error);
	all = versions_list(registry, version.name, error);
	for (size_t i = 0; i < json_array_size(all); i++) {
		const json_t *number = json_object_get(json_array_get(all, i), "version");

		if (set_state(request, registry, (uint32_t)json_integer_value(number), revoked,
			      error) < 0)
			return -1;
	}
	return all ? 0 : -1;
}

static int revoke_versions(struct request *request, struct registry *registry, struct error *error)
{
	const char *reason = request_text(request, "reason");

	if (reason && strlen(reason) > LIMIT_REASON_SIZE)
		return error_set(error, ERROR_LIMIT,
				 "the reason is longer than the limit of %d bytes; shorten it",
				 LIMIT_REASON_SIZE);
	return set_states(request, registry, true, error);
}

const struct method method_revoke = {
	.name = "Revoke",
	.summary = "Stops every use of a version, by default of all.",
	.input = "module: string, version: ?int, reason: ?string",
	.output = "versions: []Version",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = revoke_versions,
};

static int reinstate(struct request *request, struct registry *registry, struct error *error)
{
	return set_states(request, registry, false, error);
}

const struct method method_reinstate = {
	.name = "Reinstate",
	.summary = "Undoes the revocation of a version, by default of all.",
	.input = "module: string, version: ?int",
	.output = "versions: []Version",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = reinstate,
};

struct users {
	const char *name;
	uint32_t version;
	size_t count;
	pid_t example;
};

static void count_user(void *context, const struct session_view *view)
{
	struct users *users = context;

	for (size_t i = 0; i < view->module_count; i++) {
		if (view->modules[i].version == users->version &&
		    name_same_module(view->modules[i].name, users->name)) {
			users->count++;
			users->example = view->pid;
		}
	}
}

/* A program that starts between this and the commit is ended by the review that follows. */
static int check_unused(struct request *request, struct error *error)
{
	struct users users = {.name = request_text(request, "module"),
			      .version = (uint32_t)request_number(request, "version")};

	if (request->daemon->sessions)
		sessions_each(request->daemon->sessions, count_user, &users);
	if (!users.count)
		return 0;
	return error_set(
		error, ERROR_CONFLICT,
		"%s@%u is in use by %zu running program%s pid %d; wait for that to end, or revoke it first",
		users.name, users.version, users.count, users.count == 1 ? "," : "s, such as",
		users.example);
}

static int delete_version(struct request *request, struct registry *registry, struct error *error)
{
	struct version version;

	if (request_version(request, registry, &version, error) < 0 ||
	    request_set_version(request, registry, &version, error) < 0)
		return -1;
	if (request_flag(request, "dry_run"))
		return 0;
	if (versions_remove(registry, &version, error) < 0)
		return -1;
	return request_audit(request, registry, "remove", &version, NULL, NULL, error);
}

static int remove_version(struct request *request, struct registry *registry, struct error *error)
{
	if (registry_begin(registry, REGISTRY_WRITE, error) < 0 ||
	    registry_end(registry, delete_version(request, registry, error), error) < 0)
		return -1;
	if (!request_flag(request, "dry_run") && registry_scrub(registry, error) < 0)
		log_warning("a removed key may stay in the registry's log until smodd stops: %s",
			    error->text);
	return 0;
}

const struct method method_remove = {
	.name = "Remove",
	.summary = "Deletes a version that no program is running on, and destroys its key.",
	.input = "module: string, version: int, dry_run: ?bool",
	.output = "module: Version",
	.rank = RANK_ADMIN,
	.effect = METHOD_MANAGES,
	.lane = LANE_WRITE,
	.before = check_unused,
	.work = remove_version,
};

/* The methods that show what the daemon and the programs are doing. */
#include "common/format.h"
#include "kernel/backend.h"
#include "registry/counts.h"
#include "registry/licenses.h"
#include "smodd/recorder.h"
#include "smodd/request.h"
#include "smodd/session.h"

static void each_session(struct daemon *daemon,
			 void (*visit)(void *context, const struct session_view *view),
			 void *context)
{
	if (daemon->sessions)
		sessions_each(daemon->sessions, visit, context);
}

static void count_session(void *count, const struct session_view *view)
{
	(void)view;
	++*(json_int_t *)count;
}

static int describe_daemon(struct request *request, struct error *error)
{
	const struct settings *settings = &request->daemon->settings;
	json_int_t sessions = 0;
	char started[32];
	struct tm parts;

	each_session(request->daemon, count_session, &sessions);
	strftime(started, sizeof(started), "%FT%TZ", gmtime_r(&request->daemon->started, &parts));
	json_decref(request->out.json);
	request->out.json = json_pack("{s:s,s:i,s:s,s:s,s:o,s:o,s:I,s:I}", "release", SMOD_VERSION,
				      "pid", getpid(), "started", started, "backend", backend->name,
				      "socket", format_json(settings->socket_path), "state_dir",
				      format_json(settings->host.state_dir), "handle_uid",
				      (json_int_t)settings->handle_uid, "sessions", sessions);
	if (!request->out.json)
		return error_memory(error);
	if (settings->admin_gid == NO_ADMIN_GROUP)
		return 0;
	return request_set(request, "admin_gid", json_integer(settings->admin_gid), error);
}

static int add_totals(struct request *request, struct registry *registry, struct error *error)
{
	json_auto_t *totals = versions_totals(registry, error);

	if (!totals ||
	    request_set_result(
		    request, "warnings",
		    licenses_warnings(registry, LIMIT_LICENSE_WARNING_DAYS * 86400L, error),
		    error) < 0)
		return -1;
	return json_object_update(request->out.json, totals) < 0 ? error_memory(error) : 0;
}

const struct method method_status = {
	.name = "Status",
	.summary = "Describes the daemon.",
	.output = "release: string, pid: int, started: string, backend: string, socket: string,"
		  " state_dir: string, handle_uid: int, admin_gid: ?int, sessions: int,"
		  " modules: int, versions: int, revoked: int, warnings: []string",
	.rank = RANK_USER,
	.before = describe_daemon,
	.work = add_totals,
};

struct session_list {
	const struct caller *caller;
	json_t *sessions;
	int failed;
};

static void describe_session(void *context, const struct session_view *view)
{
	struct session_list *list = context;
	json_t *modules;
	json_t *policies;

	if (list->caller->rank < RANK_ADMIN && view->uid != list->caller->subject.uid)
		return;
	modules = json_array();
	policies = json_array();
	for (size_t i = 0; i < view->module_count; i++) {
		const struct admission *module = &view->modules[i];

		list->failed |= json_array_append_new(
			modules, json_sprintf("%s@%u", module->name, module->version));
		list->failed |= json_array_append_new(policies, json_string(module->policy));
	}
	list->failed |= json_array_append_new(
		list->sessions,
		json_pack("{s:i,s:i,s:I,s:o,s:o,s:o}", "pid", view->pid, "handle_pid",
			  view->handle_pid, "uid", (json_int_t)view->uid, "modules", modules,
			  "policies", policies, "program",
			  format_json(view->program ? view->program : "")));
}

static int list_sessions(struct request *request, struct error *error)
{
	struct session_list list = {.caller = request->caller, .sessions = json_array()};

	if (request_set(request, "sessions", list.sessions, error) < 0)
		return -1;
	each_session(request->daemon, describe_session, &list);
	return list.failed ? error_memory(error) : 0;
}

const struct method method_sessions = {
	.name = "Sessions",
	.summary = "Lists the running programs: all for an administrator, else the caller's.",
	.output = "sessions: []Session",
	.rank = RANK_USER,
	.before = list_sessions,
};

struct live_counts {
	struct version version;
	struct call_count counts[];
};

/*
 * The writing lane keeps its order, so programs that ended before this moment will be in the
 * registry when the work runs, and those counted here will not.
 */
static int count_running(struct request *request, struct error *error)
{
	struct daemon *daemon = request->daemon;
	struct live_counts *live;
	struct version version;

	if (request_version(request, daemon->registry, &version, error) < 0)
		return -1;
	live = calloc(1, sizeof(*live) + version.function_count * sizeof(live->counts[0]));
	if (!live)
		return error_memory(error);
	live->version = version;
	request->state = live;
	if (daemon->sessions)
		sessions_add_counts(daemon->sessions, version.name, version.number, live->counts,
				    version.function_count);
	return 0;
}

static int count_all(struct request *request, struct registry *registry, struct error *error)
{
	const struct live_counts *live = request->state;

	if (request_set_version(request, registry, &live->version, error) < 0)
		return -1;
	return request_set_result(request, "functions",
				  counts_list(registry, &live->version, live->counts, error),
				  error);
}

const struct method method_stats = {
	.name = "Stats",
	.summary = "Counts the calls of a version's functions, in running and ended programs.",
	.input = "module: string, version: ?int",
	.output = "module: Version, functions: []FunctionCount",
	.rank = RANK_ADMIN,
	.lane = LANE_WRITE,
	.before = count_running,
	.work = count_all,
};

/* Visiting the sessions makes them report the denials that they have not reported yet. */
static int collect_denials(struct request *request, struct error *error)
{
	json_int_t sessions = 0;

	(void)error;
	each_session(request->daemon, count_session, &sessions);
	return 0;
}

static int read_audit(struct request *request, struct registry *registry, struct error *error)
{
	struct audit_page page = {.module = request_text(request, "module"),
				  .version = (uint32_t)request_number(request, "version"),
				  .cursor = request_number(request, "cursor")};

	if (__builtin_mul_overflow(request_number(request, "since"), 1000000, &page.since))
		page.since = INT64_MAX;
	if (request_set_result(request, "records", audit_read(registry, &page, error), error) < 0 ||
	    request_set(request, "cursor", json_integer(page.cursor), error) < 0)
		return -1;
	return request_set(request, "more", json_boolean(page.more), error);
}

static int wait_if_at_end(struct request *request, struct error *error)
{
	json_int_t cursor = json_integer_value(json_object_get(request->out.json, "cursor"));

	(void)error;
	if (!request_flag(request, "wait") || cursor != request_number(request, "cursor"))
		return 0;
	recorder_park(request->daemon->recorder, request);
	return METHOD_PARKED;
}

static void stop_waiting(struct request *request)
{
	LIST_REMOVE(request, waiting);
}

const struct method method_audit = {
	.name = "Audit",
	.summary = "Gives the next page of the audit. since is in seconds from 1970.",
	.input = "module: ?string, version: ?int, since: ?int, cursor: ?int, wait: ?bool",
	.output = "records: []AuditRecord, cursor: int, more: bool",
	.rank = RANK_ADMIN,
	.lane = LANE_WRITE,
	.before = collect_denials,
	.work = read_audit,
	.after = wait_if_at_end,
	.cancel = stop_waiting,
};

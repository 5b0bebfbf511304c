/* The method by which a program asks what would become of a call, without making it. */
#include <limits.h>
#include <string.h>

#include "common/json.h"
#include "smodd/request.h"
#include "smodd/rulings.h"
#include "smodd/session.h"

enum outlook {
	OUTLOOK_DENIED,
	OUTLOOK_DEPENDS,
	OUTLOOK_PERMITTED,
};

struct inquiry {
	struct admission module;
	const char *name;
	pid_t pid;
	bool is_admitted, is_withheld, is_judged;
	uint32_t function;
};

static void look_in_session(void *context, const struct session_view *view)
{
	struct inquiry *inquiry = context;

	for (size_t i = 0; view->pid == inquiry->pid && i < view->module_count; i++) {
		if (name_same_module(view->modules[i].name, inquiry->name)) {
			inquiry->module = view->modules[i];
			inquiry->is_admitted = true;
		}
	}
}

/* A program that has the module asks of its own version and policy; any other, of the defaults. */
static int find_module(struct request *request, struct error *error)
{
	struct inquiry *inquiry = request->state = calloc(1, sizeof(*inquiry));
	struct daemon *daemon = request->daemon;
	struct version version;

	if (!inquiry)
		return error_memory(error);
	inquiry->name = request_text(request, "module");
	inquiry->pid = request->caller->pid;
	if (daemon->sessions)
		sessions_each(daemon->sessions, look_in_session, inquiry);
	if (inquiry->is_admitted)
		return 0;
	if (versions_find_active(daemon->registry, inquiry->name, &version, error) < 0)
		return -1;
	inquiry->module = (struct admission){.policy = NAME_DEFAULT_POLICY,
					     .version = version.number,
					     .isolated = version.isolated};
	memcpy(inquiry->module.name, version.name, sizeof(version.name));
	memcpy(inquiry->module.digest, version.digest, sizeof(version.digest));
	inquiry->is_admitted =
		admit_check(daemon, &request->caller->subject, &inquiry->module, error) == 0;
	return inquiry->is_admitted || error->kind == ERROR_DENIED ? 0 : -1;
}

static bool is_text(const json_t *value, const char *text)
{
	return json_is_string(value) && strcmp(json_string_value(value), text) == 0;
}

static bool has_name(const json_t *function, const char *name)
{
	const json_t *aliases = json_object_get(function, "aliases");

	for (size_t i = 0; i < json_array_size(aliases); i++)
		if (is_text(json_array_get(aliases, i), name))
			return true;
	return is_text(json_object_get(function, "name"), name);
}

static int find_function(struct request *request, struct registry *registry, struct error *error)
{
	struct inquiry *inquiry = request->state;
	const char *name = request_text(request, "function");
	AUTO_BUFFER struct buffer text = {.limit = LIMIT_MANIFEST_SIZE};
	json_auto_t *manifest = NULL;
	const json_t *functions;
	struct version version;

	if (versions_find(registry, inquiry->name, inquiry->module.version, &version, error) < 0 ||
	    versions_manifest(registry, version.id, &text, error) < 0 ||
	    !(manifest = parse_json(text.data, text.size, error)))
		return -1;
	functions = json_object_get(manifest, "functions");
	for (uint32_t i = 0; i < json_array_size(functions); i++) {
		const json_t *function = json_array_get(functions, i);

		if (!has_name(function, name))
			continue;
		inquiry->function = i;
		inquiry->is_withheld = is_text(json_object_get(function, "kind"), "withheld");
		inquiry->is_judged = !json_is_false(json_object_get(function, "judged"));
		return 0;
	}
	return error_set(error, ERROR_NOT_FOUND, "%s@%u has no function of that name", version.name,
			 version.number);
}

static size_t read_nothing(void *to, uint64_t from, size_t size)
{
	(void)to;
	(void)from;
	(void)size;
	return 0;
}

static int64_t now(void)
{
	return time(NULL);
}

static int outlook_under(struct request *request, uint64_t serial, struct error *error)
{
	const struct inquiry *inquiry = request->state;
	const struct ruling_call call = {(const uint64_t[6]){0}, .read = read_nothing, .now = now};
	struct ruling_subject subject = request->caller->subject;
	struct daemon *daemon = request->daemon;
	const struct cached_ruling *cached;
	struct ruling_verdict verdict;
	struct version version;
	char link[32], program[PATH_MAX] = "";

	if (serial <= ADMIT_NO_RULING || serial == inquiry->module.lesson)
		return OUTLOOK_PERMITTED;
	if (versions_find(daemon->registry, inquiry->name, inquiry->module.version, &version,
			  error) < 0 ||
	    !(cached = rulings_get(daemon->rulings, daemon->registry, &version, serial, error)))
		return -1;
	(void)snprintf(link, sizeof(link), "/proc/%d/exe", inquiry->pid);
	subject.program = readlink(link, program, sizeof(program) - 1) < 0 ? "" : program;
	subject.license = &inquiry->module.license;
	ruling_decide((const void *)cached->bytes.data, &subject, inquiry->function, &call,
		      &verdict);
	if (ruling_permissive((const void *)cached->bytes.data) ||
	    (verdict.fixed && verdict.action == RULING_PERMIT))
		return OUTLOOK_PERMITTED;
	return verdict.fixed && verdict.action == RULING_DENY ? OUTLOOK_DENIED : OUTLOOK_DEPENDS;
}

static int judge(struct request *request, struct error *error)
{
	static const char *const words[] = {"denied", "depends", "permitted"};
	const struct inquiry *inquiry = request->state;
	int host = OUTLOOK_PERMITTED, vendor = OUTLOOK_PERMITTED;

	if (!inquiry->is_admitted || inquiry->is_withheld)
		host = OUTLOOK_DENIED;
	else if (inquiry->is_judged &&
		 ((host = outlook_under(request, inquiry->module.ruling_serial, error)) < 0 ||
		  (vendor = outlook_under(request, inquiry->module.ceiling_serial, error)) < 0))
		return -1;
	return request_set(request, "outlook", json_string(words[host < vendor ? host : vendor]),
			   error);
}

const struct method method_may_call = {
	.name = "MayCall",
	.summary = "Says whether the caller's calls of a function would be permitted.",
	.input = "module: string, function: string",
	.output = "outlook: (denied, depends, permitted)",
	.rank = RANK_USER,
	.before = find_module,
	.work = find_function,
	.after = judge,
};

#include "smodd/request.h"

#include <string.h>

#include "common/format.h"
#include "common/log.h"
#include "smodd/interface.h"
#include "smodd/recorder.h"
#include "smodd/stubs.h"

struct request *request_new(struct daemon *daemon, const struct caller *caller,
			    const struct request_hooks *hooks, void *context, struct error *error)
{
	struct request *request = calloc(1, sizeof(*request));

	if (!request) {
		error_memory(error);
		return NULL;
	}
	request->daemon = daemon;
	request->caller = caller;
	request->hooks = hooks;
	request->context = context;
	return request;
}

static void request_free(struct request *request)
{
	message_free(&request->in);
	message_free(&request->out);
	buffer_free(&request->log);
	free(request->state);
	free(request);
}

void request_cancel(struct request *request)
{
	if (request->method->cancel)
		request->method->cancel(request);
	request_free(request);
}

/* Sends out, whose JSON is now the whole envelope. */
static void reply(struct request *request)
{
	request->hooks->reply(request->context, request->oneway ? NULL : &request->out);
	request_free(request);
}

json_t *request_error_json(const struct error *error)
{
	return json_pack("{s:s+,s:{s:o}}", "error", VARLINK_INTERFACE ".",
			 varlink_error_name(error->kind), "parameters", "message",
			 format_json(error->text));
}

void request_finish(struct request *request, const struct error *error)
{
	if (error) {
		message_free(&request->out);
		request->out.json = request_error_json(error);
	} else {
		request->out.json = json_pack("{s:o}", "parameters", request->out.json);
	}
	reply(request);
}

int request_reject(struct request *request, const char *name, const char *field, const char *value)
{
	message_free(&request->out);
	request->out.json = json_pack("{s:s+,s:{s:s}}", "error", VARLINK_SERVICE ".", name,
				      "parameters", field, value);
	return METHOD_REJECTED;
}

static void conclude(struct request *request, int result, const struct error *error)
{
	if (result == METHOD_PARKED)
		request->hooks->parked(request->context, true);
	else if (result == METHOD_REJECTED)
		reply(request);
	else
		request_finish(request, result < 0 ? error : NULL);
}

static int work(void *context, struct registry *registry, struct error *error)
{
	struct request *request = context;
	const struct method *method = request->method;
	int result = -1;

	if (method->effect == METHOD_MANAGES)
		result = method->work(request, registry, error);
	else if (registry_begin(registry,
				method->effect == METHOD_READS ? REGISTRY_READ : REGISTRY_WRITE,
				error) == 0)
		result = registry_end(registry, method->work(request, registry, error), error);
	if (result >= 0 && method->effect != METHOD_READS)
		stubs_publish(request->daemon->stub_dir, registry);
	return result;
}

static void work_done(void *context, const struct error *failure)
{
	struct request *request = context;
	const struct method *method = request->method;
	struct reader lines = reader_of(request->log.data, request->log.size);
	struct error error;

	/* Even a failure may have come after a commit. */
	if (method->effect != METHOD_READS)
		daemon_changed(request->daemon);
	if (failure) {
		if (method->effect != METHOD_READS &&
		    (failure->kind == ERROR_FAILED || failure->kind == ERROR_DAMAGED))
			log_error("%s failed: %s", method->name, failure->text);
		request_finish(request, failure);
		return;
	}
	while (lines.left && !request->log.failure)
		log_info("%s", reader_text(&lines));
	conclude(request, method->after ? method->after(request, &error) : 0, &error);
}

static void run(struct request *request)
{
	const struct method *method = request->method;
	struct error error;
	int result = 0;

	message_free(&request->out);
	request->out.json = json_object();
	request->lane = method->lane;
	if (!request->out.json)
		result = error_memory(&error);
	else if (method->before)
		result = method->before(request, &error);
	if (result != 0 || !method->work) {
		conclude(request, result, &error);
		return;
	}
	/* What has happened so far goes first, so that it is in order and can be read. */
	if (request->lane == LANE_WRITE)
		recorder_flush(request->daemon->recorder);
	request->job = (struct job){.work = work,
				    .done = work_done,
				    .context = request,
				    .owner = request->caller->subject.uid};
	workers_submit(request->daemon->workers, request->lane, &request->job);
}

void request_resume(struct request *request)
{
	request->hooks->parked(request->context, false);
	run(request);
}

void request_note(const struct request *request, const char *event, const char *detail)
{
	const struct caller *caller = request->caller;
	const char *module = request_text(request, "module");
	struct error ignored;

	if (module && name_check_module(module, &ignored) < 0)
		module = NULL;
	recorder_event(request->daemon->recorder, &(struct audit_record){.event = event,
									 .uid = caller->subject.uid,
									 .pid = caller->pid,
									 .module = module,
									 .detail = detail});
}

static int check_rank(const struct request *request, struct error *error)
{
	const struct method *method = request->method;
	const struct caller *caller = request->caller;
	gid_t admins = request->daemon->settings.admin_gid;

	if (method->rank != RANK_NONE && caller->rank >= method->rank)
		return 0;
	if (method->rank == RANK_ADMIN && admins != NO_ADMIN_GROUP)
		error_set(
			error, ERROR_DENIED,
			"permission denied: only root and the members of group %u may call %s; run it as one of them",
			admins, method->name);
	else
		error_set(error, ERROR_DENIED,
			  "permission denied: only root may call %s; run it as root", method->name);
	request_note(request, "refuse", error->text);
	return -1;
}

/* These parameters mean the same in every method. */
static int check_names(const struct request *request, struct error *error)
{
	const char *module = request_text(request, "module");
	const char *policy = request_policy(request);
	int64_t version = request_number(request, "version");

	if (module && name_check_module(module, error) < 0)
		return -1;
	if (request_has(request, "version") && (version < 1 || version > LIMIT_VERSION))
		return error_set(error, ERROR_INVALID, "a version is a number from 1 to %d",
				 LIMIT_VERSION);
	if (!name_is_ceiling(policy))
		return name_check_policy(policy, error);
	if (request->method->effect != METHOD_READS || request->method == &method_link)
		return error_set(
			error, ERROR_DENIED,
			"only its vendor can change or choose a vendor's policy; add one of your own to tighten it");
	return name_check_policy(policy + strlen(NAME_CEILING), error);
}

static int vet(struct request *request, const char *name, struct error *error)
{
	char field[INTERFACE_FIELD_SIZE];

	if (!name)
		return request_reject(request, "InvalidParameter", "parameter", "method");
	request->method = interface_find(name);
	if (!request->method)
		return request_reject(request, "MethodNotFound", "method", name);
	if (check_rank(request, error) < 0)
		return -1;
	if (!interface_accepts(request->method, request->in.json, field))
		return request_reject(request, "InvalidParameter", "parameter", field);
	return check_names(request, error);
}

void request_start(struct request *request, struct message *call)
{
	json_auto_t *envelope = TAKE(call->json);
	struct error error;
	int result;

	request->in = *call;
	*call = (struct message){0};
	request->in.json = json_incref(json_object_get(envelope, "parameters"));
	request->oneway = json_is_true(json_object_get(envelope, "oneway"));
	result = vet(request, json_string_value(json_object_get(envelope, "method")), &error);
	if (result == 0)
		run(request);
	else
		conclude(request, result, &error);
}

const char *request_text(const struct request *request, const char *field)
{
	return json_string_value(json_object_get(request->in.json, field));
}

int64_t request_number(const struct request *request, const char *field)
{
	return json_integer_value(json_object_get(request->in.json, field));
}

bool request_flag(const struct request *request, const char *field)
{
	return json_is_true(json_object_get(request->in.json, field));
}

bool request_has(const struct request *request, const char *field)
{
	const json_t *value = json_object_get(request->in.json, field);

	return value && !json_is_null(value);
}

const char *request_policy(const struct request *request)
{
	const char *name = request_text(request, "policy");

	return name ? name : NAME_DEFAULT_POLICY;
}

int request_version(const struct request *request, struct registry *registry,
		    struct version *version, struct error *error)
{
	return versions_find(registry, request_text(request, "module"),
			     (uint32_t)request_number(request, "version"), version, error);
}

int request_set(struct request *request, const char *field, json_t *value, struct error *error)
{
	return json_object_set_new(request->out.json, field, value) < 0 ? error_memory(error) : 0;
}

int request_set_result(struct request *request, const char *field, json_t *result,
		       struct error *error)
{
	return result ? request_set(request, field, result, error) : -1;
}

int request_set_version(struct request *request, struct registry *registry,
			const struct version *version, struct error *error)
{
	return request_set_result(request, "module",
				  versions_describe(registry, version->id, error), error);
}

int request_audit(struct request *request, struct registry *registry, const char *event,
		  const struct version *version, const char *policy, const char *detail,
		  struct error *error)
{
	struct audit_record record = {.is_change = true,
				      .time = audit_now(),
				      .event = event,
				      .uid = request->caller->subject.uid,
				      .pid = request->caller->pid,
				      .module = version ? version->name : NULL,
				      .version = version ? version->number : 0,
				      .policy = policy,
				      .detail = detail};
	struct buffer *log = &request->log;

	buffer_printf(log, "user %u: %s%s%s", record.uid, event, version ? " " : "",
		      version ? version->name : "");
	if (record.version)
		buffer_printf(log, "@%u", record.version);
	if (policy)
		buffer_printf(log, ", policy \"%s\"", policy);
	if (detail)
		buffer_printf(log, ": %s", detail);
	buffer_extend(log, 1);
	return audit_add(registry, &record, request->daemon->settings.audit_limit, error);
}

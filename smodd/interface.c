#include "smodd/interface.h"

#include <stdio.h>
#include <string.h>

#include "common/format.h"

#define TYPE_NAME_SIZE 16

static const struct method *const methods[] = {
#define METHOD(name) &method_##name,
#include "smodd/methods.def"
#undef METHOD
};

static const char our_preamble[] =
	"# SecModule's registry. Times are ISO 8601, in UTC. An int that stands for large contents\n"
	"# is the index of a sealed memfd among the descriptors that come with the message.\n"
	"interface " VARLINK_INTERFACE "\n"
	"\n"
	"type Version (name: string, version: int, state: (active, revoked), mode: string,"
	" functions: int, policies: []string, reason: ?string, digest: string, size: int,"
	" source: ?string, imported: string, imported_by: int, vendor: ?string,"
	" licensor: ?string, soname: ?string, changed: ?bool)\n"
	"type Policy (name: string, revision: int, time: string, uid: int, permissive: bool,"
	" has_code: bool, grants: []string)\n"
	"type Revision (policy: string, revision: int, time: string, uid: int,"
	" action: (add, remove, rollback), restores: ?int, permissive: bool, current: bool)\n"
	"type Permission (policy: string, grantee: string, version: ?int)\n"
	"type Session (pid: int, handle_pid: int, uid: int, modules: []string,"
	" policies: []string, program: string)\n"
	"type Argument (bits: string, text: ?string, cut: ?bool)\n"
	"type Question (id: int, uid: int, pid: int, program: string, module: string, version: int,"
	" policy: string, line: int, number: int, syscall: bool, seconds: int,"
	" arguments: []Argument)\n"
	"type Vendor (id: string, name: string, until: string, modules: []string)\n"
	"type License (id: string, module: string, holder: string, state: (valid, expired, revoked),"
	" until: ?string, seats: ?int, in_use: ?int, users: ?[]string, policy: ?string)\n"
	"type Source (url: string, repository: string, options: string, serial: ?int,"
	" signer: ?string, expires: ?string, synced: ?string)\n"
	"type Blob (kind: string, digest: string, size: int, label: string)\n"
	"type Problem (problem: string, module: ?string, version: ?int, policy: ?string)\n"
	"type FunctionCount (function: string, permitted: int, denied: int)\n"
	"type AuditRecord (id: int, time: string, event: string, uid: int, pid: ?int,"
	" module: ?string, version: ?int, policy: ?string, function: ?string, line: ?int,"
	" rule: ?string, reason: ?string)\n"
	"\n"
	"error Failed (message: string)\n"
	"error Invalid (message: string)\n"
	"error NotFound (message: string)\n"
	"error Denied (message: string)\n"
	"error Conflict (message: string)\n"
	"error LimitReached (message: string)\n"
	"error Damaged (message: string)\n";

static const char service_preamble[] = "# What every Varlink service answers.\n"
				       "interface " VARLINK_SERVICE "\n"
				       "\n"
				       "error InterfaceNotFound (interface: string)\n"
				       "error MethodNotFound (method: string)\n"
				       "error MethodNotImplemented (method: string)\n"
				       "error InvalidParameter (parameter: string)\n";

/* What follows the interface and a dot in name, or NULL. */
static const char *within(const char *interface, const char *name)
{
	size_t length = strlen(interface);

	return strncmp(name, interface, length) == 0 && name[length] == '.' ? name + length + 1
									    : NULL;
}

/* The method's own name if it belongs to this interface, else NULL. */
static const char *name_in(const char *interface, const struct method *method)
{
	if (strchr(method->name, '.'))
		return within(interface, method->name);
	return strcmp(interface, VARLINK_INTERFACE) == 0 ? method->name : NULL;
}

const struct method *interface_find(const char *name)
{
	const char *interface = within(VARLINK_SERVICE, name) ? VARLINK_SERVICE : VARLINK_INTERFACE;
	const char *wanted = within(interface, name);

	for (size_t i = 0; wanted && i < COUNT_OF(methods); i++) {
		const char *own = name_in(interface, methods[i]);

		if (own && strcmp(own, wanted) == 0)
			return methods[i];
	}
	return NULL;
}

/* Reads the next "name: type" of a list, and moves past it. */
static bool next_field(const char **list, char name[INTERFACE_FIELD_SIZE],
		       char type[TYPE_NAME_SIZE])
{
	int used = 0;

	if (!*list || sscanf(*list, " %63[a-z0-9_]: %15[?a-z]%n", name, type, &used) != 2)
		return false;
	*list += used + ((*list)[used] == ',');
	return true;
}

static bool has_type(const json_t *value, const char *type)
{
	bool optional = type[0] == '?';

	if (!value || json_is_null(value))
		return optional;
	type += optional;
	if (strcmp(type, "int") == 0)
		return json_is_integer(value) && json_integer_value(value) >= 0;
	if (strcmp(type, "bool") == 0)
		return json_is_boolean(value);
	return strcmp(type, "string") == 0 && json_is_string(value);
}

static bool takes(const struct method *method, const char *field)
{
	char name[INTERFACE_FIELD_SIZE];
	char type[TYPE_NAME_SIZE];

	for (const char *list = method->input; next_field(&list, name, type);) {
		if (strcmp(name, field) == 0)
			return true;
	}
	return false;
}

bool interface_accepts(const struct method *method, json_t *parameters,
		       char field[INTERFACE_FIELD_SIZE])
{
	char type[TYPE_NAME_SIZE];

	if (parameters && !json_is_null(parameters) && !json_is_object(parameters)) {
		format_escape(field, INTERFACE_FIELD_SIZE, "parameters");
		return false;
	}
	for (void *at = json_object_iter(parameters); at;
	     at = json_object_iter_next(parameters, at)) {
		if (!takes(method, json_object_iter_key(at))) {
			format_escape(field, INTERFACE_FIELD_SIZE, json_object_iter_key(at));
			return false;
		}
	}
	for (const char *list = method->input; next_field(&list, field, type);) {
		if (!has_type(json_object_get(parameters, field), type))
			return false;
	}
	return true;
}

static int get_info(struct request *request, struct error *error)
{
	json_decref(request->out.json);
	request->out.json = json_pack("{s:s,s:s,s:s,s:s,s:[s,s]}", "vendor", "SecModule", "product",
				      "smodd", "version", SMOD_VERSION, "url", "", "interfaces",
				      VARLINK_SERVICE, VARLINK_INTERFACE);
	return request->out.json ? 0 : error_memory(error);
}

const struct method method_get_info = {
	.name = VARLINK_SERVICE ".GetInfo",
	.summary = "Names the service and its interfaces.",
	.output =
		"vendor: string, product: string, version: string, url: string, interfaces: []string",
	.rank = RANK_USER,
	.before = get_info,
};

static int get_interface_description(struct request *request, struct error *error)
{
	static const char *const callers[] = {[RANK_NONE] = "nobody",
					      [RANK_USER] = "anyone",
					      [RANK_ADMIN] = "administrators",
					      [RANK_OWNER] = "root"};
	const char *interface = request_text(request, "interface");
	bool ours = strcmp(interface, VARLINK_INTERFACE) == 0;
	AUTO_BUFFER struct buffer text = {0};

	if (!ours && strcmp(interface, VARLINK_SERVICE) != 0)
		return request_reject(request, "InterfaceNotFound", "interface", interface);
	buffer_add_text(&text, ours ? our_preamble : service_preamble);
	for (size_t i = 0; i < COUNT_OF(methods); i++) {
		const struct method *method = methods[i];
		const char *name = name_in(interface, method);

		if (name)
			buffer_printf(&text, "\n# %s\n# Open to: %s\nmethod %s(%s) -> (%s)\n",
				      method->summary, callers[method->rank], name,
				      method->input ? method->input : "",
				      method->output ? method->output : "");
	}
	if (buffer_check(&text, error) < 0)
		return -1;
	return request_set(request, "description", json_string(buffer_text(&text)), error);
}

const struct method method_get_interface_description = {
	.name = VARLINK_SERVICE ".GetInterfaceDescription",
	.summary = "Describes an interface.",
	.input = "interface: string",
	.output = "description: string",
	.rank = RANK_USER,
	.before = get_interface_description,
};

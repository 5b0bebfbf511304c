#include "repotool/import/parts.h"

#include <err.h>
#include <string.h>
#include <sys/stat.h>

#include "certs/certificate.h"
#include "common/file.h"
#include "common/install.h"
#include "common/library-path.h"
#include "kernel/object.h"
#include "registry/name.h"
#include "repotool/interface/isolate.h"
#include "repotool/signature/signature.h"
#include "repotool/signature/sources.h"

static bool is_standard_input(const char *path)
{
	return path && strcmp(path, "-") == 0;
}

const char *parts_locate(struct pool *pool, const char *path)
{
	const char *found = NULL;

	if (!strchr(path, '/') && !is_standard_input(path) && access(path, F_OK) < 0)
		found = library_path_find(pool, path);
	return found ? found : path;
}

static bool is_isolated(const struct command *command)
{
	const char *mode = command_option(command, "mode");

	return mode && strcmp(mode, "isolated") == 0;
}

static int check_usage(struct command *command, uint32_t *version, struct error *error)
{
	const char *name = command_option(command, "name"), *mode = command_option(command, "mode");
	const char *number = command_option(command, "version");
	int readers = is_standard_input(command->operands[0]) +
		      is_standard_input(command_option(command, "premanifest")) +
		      is_standard_input(command_option(command, "policy")) +
		      is_standard_input(command_option(command, "interface"));

	if ((name && name_check_module(name, error) < 0) ||
	    (number && name_parse_version(number, version, error) < 0))
		return command_misuse(command, error, "%s", error->text);
	if (mode && !is_isolated(command) && strcmp(mode, "shared") != 0)
		return command_misuse(command, error, "the mode is \"shared\" or \"isolated\"");
	if (is_isolated(command) && !command_option(command, "interface"))
		return command_misuse(
			command, error,
			"isolated mode needs --interface FILE; \"repotool interface draft\" begins one");
	if (is_isolated(command) && is_standard_input(command->operands[0]))
		return command_misuse(command, error, "isolated mode needs the library as a file");
	if (!is_isolated(command) && command_option(command, "libs"))
		return command_misuse(command, error, "--libs is only for isolated mode");
	if (readers > 1)
		return command_misuse(command, error, "only one file can be standard input");
	if (!name && is_standard_input(command->operands[0]))
		return command_misuse(command, error, "a library on standard input needs --name");
	return 0;
}

/* The name that was typed counts, not that of a link's target: it is the one after -l. */
const char *parts_module_name(struct command *command, const char *path, struct pool *pool,
			      struct error *error)
{
	const char *name = command_option(command, "name");
	struct stat status;

	if (!name)
		name = library_path_name(pool, path);
	if (!name)
		name = pool_copy(pool, basename(path), strcspn(basename(path), "."));
	if (name_check_module(name, error) == 0)
		return name;
	if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
		error_set(error, ERROR_INVALID, "%s is a folder; give the library's file", path);
	else
		error_set(error, error->kind, "%s; choose one with --name", error->text);
	return NULL;
}

/* A header's word overrides that of the DWARF, since it is what programmers see. */
static int add_signatures(const struct command *command, json_t *from_dwarf, json_t *manifest,
			  struct error *error)
{
	const char *headers = command_option(command, "header");
	json_auto_t *declared = pool_require(json_object());

	signatures_apply(from_dwarf, manifest);
	if (!headers)
		return 0;
	if (signatures_from_headers(declared, headers, command_option(command, "cflags"), error) <
	    0)
		return -1;
	if (!signatures_apply(declared, manifest))
		return error_set(error, ERROR_INVALID,
				 "%s declares none of the library's functions; give its own header",
				 headers);
	return 0;
}

static int add_interface(const struct command *command, struct parts *parts, struct error *error)
{
	const char *path = command_option(command, "interface");

	if (!path)
		return 0;
	if (interface_read(&parts->interface, path, command_option(command, "cflags"), parts->name,
			   parts->made.manifest, error) < 0)
		return -1;
	if (is_isolated(command))
		return isolate_library(parts->path, command_option(command, "libs"),
				       &parts->interface, &parts->made, error);
	interface_apply(&parts->interface, parts->made.manifest);
	return 0;
}

static int read_licensor(const struct command *command, struct parts *parts, struct error *error)
{
	const char *path = command_option(command, "cert");
	struct certificate_summary summary;
	AUTO_BUFFER struct buffer chain = {0};

	if (!path)
		return 0;
	if (certificate_read_file(path, &chain, error) < 0 ||
	    certificate_read_first(buffer_text(&chain), &parts->licensor, &summary, error) < 0)
		return -1;
	if (!summary.may_issue)
		return error_set(
			error, ERROR_INVALID,
			"%s may not issue licenses; give a certificate with CA:TRUE, such as a vendor.crt",
			path);
	return 0;
}

static int read_library(const struct command *command, struct parts *parts, struct error *error)
{
	json_auto_t *signatures = pool_require(json_object());
	struct import_request request = {.path = parts->path,
					 .premanifest = command_option(command, "premanifest"),
					 .visit = signatures_from_dwarf,
					 .context = signatures};
	AUTO_FREE char *starter_path = install_path(INSTALL_PRIVATE_DIR "/smod-starter", error);
	AUTO_BUFFER struct buffer starter = {0};

	if (starter_path && file_read(starter_path, &starter, error) == 0 &&
	    starter.size >= OBJECT_STARTER_SIZE)
		request.starter = starter.data;
	if (import_library(&request, &parts->made, error) < 0)
		return -1;
	for (size_t i = 0; i < parts->made.warning_count; i++)
		warnx("warning: %s", parts->made.warnings[i]);
	if (add_signatures(command, signatures, parts->made.manifest, error) < 0)
		return -1;
	return add_interface(command, parts, error);
}

int parts_make(struct command *command, struct parts *parts, struct error *error)
{
	const char *policy = command_option(command, "policy");
	AUTO_FREE char *manifest = NULL;

	parts->path = parts_locate(&parts->pool, command->operands[0]);
	parts->has_policy = policy;
	if (check_usage(command, &parts->version, error) < 0 ||
	    !(parts->name =
		      parts_module_name(command, command->operands[0], &parts->pool, error)) ||
	    (policy && draft_read(&parts->policy, policy, error) < 0) ||
	    read_licensor(command, parts, error) < 0 || read_library(command, parts, error) < 0)
		return -1;
	manifest = pool_require(json_dumps(parts->made.manifest, JSON_COMPACT));
	parts->manifest = pool_copy(&parts->pool, manifest, strlen(manifest));
	if (!policy)
		return 0;
	/* The number in the policy's header only names the header that its C++ includes. */
	return draft_compile(&parts->policy, parts->name,
			     parts->version ? parts->version : parts->policy.policy.version,
			     parts->made.manifest, error);
}

void parts_free(struct parts *parts)
{
	import_result_free(&parts->made);
	interface_free(&parts->interface);
	buffer_free(&parts->licensor);
	draft_free(&parts->policy);
	pool_clear(&parts->pool);
}

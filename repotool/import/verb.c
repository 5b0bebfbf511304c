/* repotool import. */
#include <err.h>
#include <string.h>
#include <unistd.h>

#include "common/library-path.h"
#include "registry/name.h"
#include "repotool/command.h"
#include "repotool/import/import.h"
#include "repotool/output.h"
#include "repotool/policy/draft.h"
#include "repotool/signature/signature.h"
#include "repotool/signature/sources.h"

static bool is_standard_input(const char *path)
{
	return path && strcmp(path, "-") == 0;
}

/* A bare name that is not in this folder means the system's library. */
static const char *locate(struct pool *pool, const char *path)
{
	const char *found = NULL;

	if (!strchr(path, '/') && !is_standard_input(path) && access(path, F_OK) < 0)
		found = library_path_find(pool, path);
	return found ? found : path;
}

static int check_usage(struct command *command, uint32_t *version, struct error *error)
{
	const char *name = command_option(command, "name"), *mode = command_option(command, "mode");
	const char *number = command_option(command, "version");
	int readers = is_standard_input(command->operands[0]) +
		      is_standard_input(command_option(command, "premanifest")) +
		      is_standard_input(command_option(command, "policy"));

	if ((name && name_check_module(name, error) < 0) ||
	    (number && name_parse_version(number, version, error) < 0))
		return command_misuse(command, error, "%s", error->text);
	if (mode && strcmp(mode, "shared") != 0)
		return command_misuse(command, error, "this release has only the mode \"shared\"");
	if (readers > 1)
		return command_misuse(command, error, "only one file can be standard input");
	if (!name && is_standard_input(command->operands[0]))
		return command_misuse(command, error, "a library on standard input needs --name");
	return 0;
}

/* The name that was typed counts, not that of a link's target: it is the one after -l. */
static const char *module_name(struct command *command, struct pool *pool, struct error *error)
{
	const char *path = command->operands[0], *name = command_option(command, "name");

	if (!name)
		name = library_path_name(pool, path);
	if (!name)
		name = pool_copy(pool, basename(path), strcspn(basename(path), "."));
	if (name_check_module(name, error) == 0)
		return name;
	error_set(error, error->kind, "%s; choose one with --name", error->text);
	return NULL;
}

/* Where the file is, so that sgcc knows it again. NULL if that cannot be said. */
static json_t *source_of(struct pool *pool, const char *path)
{
	const char *folder = library_path_folder(pool, path);

	if (is_standard_input(path) || !*folder)
		return NULL;
	return json_string(pool_format(pool, "%s/%s", folder[1] ? folder : "", basename(path)));
}

static int build_request(struct command *command, const char *path, struct import_result *result,
			 uint32_t version, struct message *request, struct error *error)
{
	const char *name = module_name(command, &result->pool, error);
	AUTO_FREE char *manifest = pool_require(json_dumps(result->manifest, JSON_COMPACT));

	if (!name)
		return -1;
	request->json = pool_require(json_pack("{ss so* so*}", "module", name, "version",
					       version ? json_integer(version) : NULL, "source",
					       source_of(&result->pool, path)));
	if (message_attach_bytes(request, "image", result->image.data, result->image.size, error) <
		    0 ||
	    message_attach_bytes(request, "stub", result->stub.data, result->stub.size, error) < 0)
		return -1;
	return message_attach_bytes(request, "manifest", manifest, strlen(manifest), error);
}

static void advise(const json_t *module, const json_t *previous)
{
	const char *name = field_text(module, "name");
	long long version = field_number(module, "version");

	if (strcmp(field_text(module, "state"), "revoked") == 0)
		warnx("%s@%lld is revoked, and stays so; \"repotool reinstate %s@%lld\" undoes that",
		      name, version, name, version);
	if (json_array_size(json_object_get(module, "policies")))
		return;
	if (json_is_object(previous))
		warnx("%s@%lld has no policy yet, so it cannot be linked; carry the old ones over "
		      "with \"repotool policy copy %s@%lld %s@%lld\", or use \"repotool policy add FILE\"",
		      name, version, name, field_number(previous, "version"), name, version);
	else
		warnx("%s@%lld has no policy yet, so it cannot be linked; add one with "
		      "\"repotool policy add FILE\"",
		      name, version);
}

static int report(const struct command *command, const json_t *reply, struct error *error)
{
	json_t *module = json_object_get(reply, "module");
	const char *name = field_text(module, "name");
	long long version = field_number(module, "version");
	long long functions = field_number(module, "functions");
	bool unchanged = json_is_true(json_object_get(reply, "unchanged"));

	if (command->json) {
		json_object_set_new(module, "unchanged", json_boolean(unchanged));
		if (output_json(module, error) < 0)
			return -1;
	} else if (!unchanged) {
		output_line("imported %s@%lld with %lld function%s", name, version, functions,
			    functions == 1 ? "" : "s");
	} else if (json_is_true(json_object_get(reply, "policy_changed"))) {
		output_line("%s@%lld is already imported; only its policy changed", name, version);
	} else {
		output_line("%s@%lld is already imported and unchanged; nothing was done", name,
			    version);
	}
	(void)fflush(stdout);
	advise(module, json_object_get(reply, "previous"));
	return 0;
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

/* The daemon chooses the version, so a number in the policy's header does not count here. */
static int add_policy(struct policy_draft *draft, const json_t *manifest, uint32_t version,
		      struct message *request, struct error *error)
{
	if (draft_compile(draft, field_text(request->json, "module"),
			  version ? version : draft->policy.version, manifest, error) < 0)
		return -1;
	return draft_attach(draft, request, error);
}

static int run(struct command *command, struct error *error)
{
	const char *policy = command_option(command, "policy");
	json_auto_t *signatures = pool_require(json_object());
	CLEANUP(pool_clear) struct pool pool = {0};
	struct import_request what = {.path = locate(&pool, command->operands[0]),
				      .premanifest = command_option(command, "premanifest"),
				      .visit = signatures_from_dwarf,
				      .context = signatures};
	AUTO_MESSAGE struct message request = {0}, reply = {0};
	AUTO_DRAFT struct policy_draft draft = {0};
	struct import_result result;
	uint32_t version = 0;
	bool failed;

	if (check_usage(command, &version, error) < 0 ||
	    (policy && draft_read(&draft, policy, error) < 0) ||
	    import_library(&what, &result, error) < 0)
		return -1;
	for (size_t i = 0; i < result.warning_count; i++)
		warnx("warning: %s", result.warnings[i]);
	failed = add_signatures(command, signatures, result.manifest, error) < 0 ||
		 build_request(command, what.path, &result, version, &request, error) < 0 ||
		 (policy && add_policy(&draft, result.manifest, version, &request, error) < 0);
	import_result_free(&result);
	if (failed || client_call(command->client, "Import", &request, &reply, error) < 0)
		return -1;
	return report(command, reply.json, error);
}

const struct verb verb_import = {
	.name = "import",
	.operands = "FILE",
	.summary = "make a library the next version of a module",
	.details =
		"FILE is a static archive, or a linker script that names archives.\n"
		"A bare name that is not in this folder is looked for among the system's libraries.",
	.least = 1,
	.most = 1,
	.reports = true,
	.options =
		(const struct verb_option[]){
			{"name", "NAME", "the module's name, instead of the file's"},
			{"version", "N", "the version's number, instead of the next"},
			{"premanifest", "FILE",
			 "let programs call only the functions listed there"},
			{"policy", "FILE", "add this as its default policy, in the same step"},
			{"header", "FILE,...", "take the names and types of arguments from these"},
			{"cflags", "FLAGS", "options such as -I and -D, for reading the headers"},
			{"mode", "MODE", "how the module runs: shared"},
			{0},
		},
	.run = run,
};

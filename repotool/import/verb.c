/* repotool import. */
#include <err.h>
#include <string.h>

#include "common/library-path.h"
#include "repotool/import/parts.h"
#include "repotool/output.h"
#include "repotool/vendor/package.h"

/* Where the file is, so that sgcc knows it again. NULL if that cannot be said. */
static json_t *source_of(struct pool *pool, const char *path)
{
	const char *folder = library_path_folder(pool, path);

	if (strcmp(path, "-") == 0 || !*folder)
		return NULL;
	return json_string(pool_format(pool, "%s/%s", folder[1] ? folder : "", basename(path)));
}

static int build_request(struct parts *parts, struct message *request, struct error *error)
{
	const struct import_result *made = &parts->made;

	request->json = pool_require(
		json_pack("{ss so* so* ss*}", "module", parts->name, "version",
			  parts->version ? json_integer(parts->version) : NULL, "source",
			  source_of(&parts->pool, parts->path), "licensor",
			  parts->licensor.size ? buffer_text(&parts->licensor) : NULL));
	if (message_attach_bytes(request, "image", made->image.data, made->image.size, error) < 0 ||
	    message_attach_bytes(request, "stub", made->stub.data, made->stub.size, error) < 0 ||
	    message_attach_bytes(request, "manifest", parts->manifest, strlen(parts->manifest),
				 error) < 0)
		return -1;
	return parts->has_policy ? draft_attach(&parts->policy, request, error) : 0;
}

static void advise(const json_t *module, const json_t *previous)
{
	const char *name = field_text(module, "name");
	long long version = field_number(module, "version");

	if (strcmp(field_text(module, "state"), "revoked") == 0)
		warnx("%s@%lld is revoked, and stays so; \"repotool reinstate %s@%lld\" undoes that",
		      name, version, name, version);
	if (json_object_get(module, "licensor"))
		warnx("%s@%lld runs only under a license; see \"repotool license list\"", name,
		      version);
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

static int run_on_package(struct command *command, struct error *error)
{
	AUTO_BUFFER struct buffer bytes = {.limit = LIMIT_PACKAGE_SIZE};
	CLEANUP(pool_clear) struct pool pool = {0};
	const char *path = command->operands[0];
	json_auto_t *reply = NULL;

	if (command->given_count)
		return command_misuse(
			command, error,
			"a package is imported as its vendor made it, so --%s does not apply",
			command->verb->options[command->given[0].option].name);
	if (file_read(path, &bytes, error) < 0)
		return -1;
	reply = package_import(command->client, &bytes, source_of(&pool, path), error);
	return reply ? report(command, reply, error) : error_prefix(error, "%s", path);
}

static int run(struct command *command, struct error *error)
{
	AUTO_MESSAGE struct message request = {0}, reply = {0};
	AUTO_PARTS struct parts parts = {0};

	if (package_is_at(command->operands[0]))
		return run_on_package(command, error);
	if (parts_make(command, &parts, error) < 0 || build_request(&parts, &request, error) < 0 ||
	    client_call(command->client, "Import", &request, &reply, error) < 0)
		return -1;
	return report(command, reply.json, error);
}

const struct verb verb_import = {
	.name = "import",
	.operands = "FILE",
	.summary = "make a library the next version of a module",
	.details =
		"FILE is a static archive, a linker script that names archives, a shared library, or a package.\n"
		"A bare name that is not in this folder is looked for among the system's libraries.",
	.least = 1,
	.most = 1,
	.reports = true,
	.options =
		(const struct verb_option[]){
			PARTS_OPTIONS,
			{0},
		},
	.run = run,
};

/* repotool doctor. */
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "common/format.h"
#include "common/install.h"
#include "kernel/bootstrap.h"
#include "registry/name.h"
#include "repotool/command.h"
#include "repotool/output.h"
#include "repotool/plain-copy.h"

struct visit {
	struct pool pool;
	json_t *findings;
	size_t problems;
};

static void visit_free(struct visit *visit)
{
	json_decref(visit->findings);
	pool_clear(&visit->pool);
}

/* A problem keeps programs from running. A warning may be as the administrator wants it. */
static void add(struct visit *visit, bool is_problem, const char *text)
{
	visit->problems += is_problem;
	json_array_append_new(visit->findings,
			      json_pack("{ss so}", "kind", is_problem ? "problem" : "warning",
					"text", format_json(text)));
}

#define PROBLEM(visit, ...) add(visit, true, pool_format(&(visit)->pool, __VA_ARGS__))
#define WARNING(visit, ...) add(visit, false, pool_format(&(visit)->pool, __VA_ARGS__))

static void check_files(struct visit *visit)
{
	static const char *const files[] = {
		"smod-handle",	"smod-handle-isolated", "smod-runtime", "smod-runtime-isolated",
		"smod-starter", "smod-audit.so",	"repotool"};
	static const char *const tools[] = {"gcc", "g++", "objcopy"};
	struct error error;

	for (size_t i = 0; i < COUNT_OF(files); i++) {
		AUTO_FREE char *path = install_path(
			pool_format(&visit->pool, INSTALL_PRIVATE_DIR "/%s", files[i]), &error);

		if (!path || access(path, R_OK) < 0)
			PROBLEM(visit, "%s is missing; install SecModule again",
				path ? path : files[i]);
	}
	for (size_t i = 0; i < COUNT_OF(tools); i++) {
		AUTO_BUFFER struct buffer output = {0};

		if (child_run(&(struct child){.arguments = (const char *const[]){tools[i],
										 "--version", NULL},
					      .output = &output},
			      &error) != 0)
			WARNING(visit,
				"%s does not run; linking, hooks and isolated imports need gcc, g++ and binutils",
				tools[i]);
	}
}

static void check_daemon(struct visit *visit, const json_t *status)
{
	const json_t *warnings = json_object_get(status, "warnings");
	const char *door =
		pool_format(&visit->pool, "%s" BOOTSTRAP_SOCKET_SUFFIX, client_socket_path());

	if (strcmp(field_text(status, "release"), SMOD_VERSION) != 0)
		WARNING(visit,
			"smodd is of release %s, and repotool of " SMOD_VERSION "; restart smodd",
			field_text(status, "release"));
	if (access(door, W_OK) < 0)
		PROBLEM(visit, "programs cannot reach %s; restart smodd", door);
	for (size_t i = 0; i < json_array_size(warnings); i++)
		WARNING(visit, "%s", json_string_value(json_array_get(warnings, i)));
}

static void check_version(struct visit *visit, const char *folder, const json_t *version)
{
	const char *name = field_text(version, "name");
	const char *stub = pool_format(
		&visit->pool, "%s/%s", folder,
		name_of_stub(name, field_text(version, "digest"), NAME_DEFAULT_POLICY).text);
	long long number = field_number(version, "version");
	struct statvfs mount;

	if (strcmp(field_text(version, "state"), "active") == 0 &&
	    !json_array_size(json_object_get(version, "policies")))
		WARNING(visit,
			"%s@%lld has no policy, so nothing can use it; see \"repotool policy add\"",
			name, number);
	if (*field_text(version, "soname") &&
	    (statvfs(stub, &mount) < 0 || mount.f_flag & ST_NOEXEC))
		PROBLEM(visit,
			"the stub of %s@%lld in %s is missing, or may not run there; restart smodd, if need be with another --stub-dir",
			name, number, folder);
}

static void check_modules(struct visit *visit, const json_t *listing)
{
	const json_t *versions = json_object_get(listing, "versions");
	struct words folders = plain_copy_folders(&visit->pool), found = {0};

	for (size_t i = 0; i < json_array_size(versions); i++) {
		const json_t *version = json_array_get(versions, i);
		size_t known = found.count;

		check_version(visit, field_text(listing, "stub_dir"), version);
		plain_copy_find(&visit->pool, &folders, version, &found);
		for (; known < found.count; known++)
			WARNING(visit,
				"%s is a plain copy of %s that users can read; remove it, or close it to them%s",
				found.list[known], field_text(version, "name"),
				*field_text(version, "soname") && strstr(found.list[known], ".so")
					? ", or see \"repotool stub install\""
					: "");
	}
}

static int run(struct command *command, struct error *error)
{
	CLEANUP(visit_free) struct visit visit = {.findings = pool_require(json_array())};
	json_auto_t *status = client_ask(command->client, "Status", json_object(), error);
	json_auto_t *listing =
		status ? client_ask(command->client, "List", json_object(), error) : NULL;

	check_files(&visit);
	if (listing) {
		check_daemon(&visit, status);
		check_modules(&visit, listing);
	} else {
		PROBLEM(&visit, "%s", error->text);
	}
	if (command->json && output_json(visit.findings, error) < 0)
		return -1;
	for (size_t i = 0; !command->json && i < json_array_size(visit.findings); i++)
		output_line("%s: %s", field_text(json_array_get(visit.findings, i), "kind"),
			    field_text(json_array_get(visit.findings, i), "text"));
	if (!command->json && !json_array_size(visit.findings))
		output_line("all is well");
	error->text[0] = '\0';
	return visit.problems ? -1 : 0;
}

const struct verb verb_doctor = {
	.name = "doctor",
	.operands = "",
	.summary = "check the installation, and look for plain copies of modules",
	.details = "It fails if it finds a problem, and not for a warning.",
	.reports = true,
	.run = run,
};

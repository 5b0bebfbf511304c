/* smod-run: runs a program that is already linked, on modules in place of its shared libraries. */
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "client-sdk/catalog.h"
#include "client-sdk/run/program.h"
#include "client-sdk/run/stubs.h"
#include "common/client.h"
#include "common/install.h"
#include "kernel/bootstrap.h"

#define EXIT_MISUSE 2
#define DAEMON_PATIENCE_SECONDS 20

static const char help[] =
	"usage: smod-run [--policy NAME=POLICY]... [--module MODULE]... PROGRAM [ARGUMENT]...\n"
	"\n"
	"Runs a dynamically linked program, and its children, on the registry's shared objects in\n"
	"place of the libraries of the same soname.\n"
	"\n"
	"  --policy NAME=POLICY   use the module under this policy, instead of \"default\"\n"
	"  --module MODULE        use only the modules so named; MODULE is NAME or NAME@VERSION\n"
	"  --help                 print this\n"
	"  --version              print the release\n"
	"\n"
	"$SMOD_SOCKET names the daemon's socket.\n";

struct run {
	struct pool pool;
	struct words modules, policies; /* as they were given */
	json_t *listing;
	struct words sonames;
	const char *stubs;
};

static const char *policy_of(struct run *run, const char *module)
{
	const char *policy = NULL;

	for (size_t i = 0; i < run->policies.count; i++) {
		const char *given = run->policies.list[i];
		size_t length = strcspn(given, "=");

		if (name_same_module(pool_copy(&run->pool, given, length), module))
			policy = given + length + 1;
	}
	return policy;
}

/* A revoked version gets its stub too, which says so. The plain library never takes its place. */
static int use(struct run *run, const json_t *version, struct error *error)
{
	const char *name = catalog_text(version, "name"), *soname = catalog_text(version, "soname");
	const char *policy = policy_of(run, name);
	const char *path = pool_format(&run->pool, "%s/%s", catalog_text(run->listing, "stub_dir"),
				       catalog_stub(&run->pool, version, policy));

	if (words_have(&run->sonames, soname))
		return 0;
	if (policy && access(path, F_OK) < 0)
		return error_set(
			error, ERROR_DENIED,
			"%s has no policy \"%s\"; \"repotool policy list %s\" shows those that it has",
			name, policy, name);
	words_add(&run->pool, &run->sonames, soname);
	run->stubs = pool_format(&run->pool, "%s%s\n%s\n", run->stubs, soname, path);
	return 0;
}

/* Without a name, of every module. One module may have versions of several sonames. */
static int use_each_soname(struct run *run, const char *module, struct error *error)
{
	const json_t *versions = json_object_get(run->listing, "versions");

	for (size_t i = 0; i < json_array_size(versions); i++) {
		struct wish wish = {.module = module,
				    .soname = catalog_text(json_array_get(versions, i), "soname")};
		const json_t *version = *wish.soname ? catalog_choose(run->listing, wish) : NULL;

		if (version && use(run, version, error) < 0)
			return -1;
	}
	return 0;
}

static const json_t *find_named(struct run *run, const char *text, char name[NAME_SIZE],
				uint32_t *number, struct error *error)
{
	const json_t *version;

	if (name_parse_module(text, name, number, error) < 0)
		return NULL;
	version = catalog_choose(run->listing, (struct wish){.module = name, .version = *number});
	if (!version)
		error_set(
			error, ERROR_NOT_FOUND,
			"the registry has no module %s; \"repotool list\" shows those that it has",
			text);
	else if (!*catalog_text(version, "soname"))
		error_set(error, ERROR_NOT_FOUND,
			  "%s is an archive, which only sgcc can link; import its shared library",
			  text);
	return *catalog_text(version, "soname") ? version : NULL;
}

static int choose(struct run *run, struct error *error)
{
	char name[NAME_SIZE];
	uint32_t number;

	for (size_t i = 0; i < run->policies.count; i++)
		if (!find_named(run,
				pool_copy(&run->pool, run->policies.list[i],
					  strcspn(run->policies.list[i], "=")),
				name, &number, error))
			return -1;
	for (size_t i = 0; i < run->modules.count; i++) {
		const json_t *version = find_named(run, run->modules.list[i], name, &number, error);

		if (!version ||
		    (number ? use(run, version, error) : use_each_soname(run, name, error)) < 0)
			return -1;
	}
	if (!run->modules.count && use_each_soname(run, NULL, error) < 0)
		return -1;
	if (!run->sonames.count)
		return error_set(
			error, ERROR_NOT_FOUND,
			"the registry has no shared object, so the program would use no module; import one, as in \"repotool import libz.so.1\"");
	return 0;
}

static int set_environment(struct run *run, struct error *error)
{
	AUTO_FREE char *audit = install_path(INSTALL_PRIVATE_DIR "/smod-audit.so", error);
	const char *others = getenv("LD_AUDIT"), *outer = getenv(STUBS_VARIABLE);

	if (!audit)
		return -1;
	/* The dynamic linker would carry on without it. */
	if (strchr(audit, ':') || access(audit, R_OK) < 0)
		return error_set(
			error, ERROR_FAILED,
			"cannot use %s; install SecModule again, under a path with no colon",
			audit);
	if (!others || !strstr(others, audit))
		others = pool_format(&run->pool, "%s%s%s", audit, others ? ":" : "",
				     others ? others : "");
	if (setenv("LD_AUDIT", others, true) < 0 ||
	    setenv(STUBS_VARIABLE, pool_format(&run->pool, "%s%s", run->stubs, outer ? outer : ""),
		   true) < 0)
		return error_memory(error);
	return 0;
}

/* Returns only if it fails. */
static void start(struct run *run, char **command, struct error *error)
{
	struct client *client = client_new(DAEMON_PATIENCE_SECONDS, error);
	const char *path;

	if (!client)
		return;
	run->listing = client_ask(client, "List", json_object(), error);
	client_free(client);
	if (!run->listing || choose(run, error) < 0 ||
	    !(path = program_find(&run->pool, command[0], &run->sonames, error)) ||
	    set_environment(run, error) < 0)
		return;
	execv(path, command);
	error_system(error, "cannot run %s", path);
}

/* Returns an exit status, or -1 to go on. */
static int read_options(struct run *run, int argc, char **argv)
{
	static const struct option options[] = {{"policy", required_argument, NULL, 'p'},
						{"module", required_argument, NULL, 'm'},
						{"help", no_argument, NULL, 'h'},
						{"version", no_argument, NULL, 'v'},
						{0}};
	struct error error;
	int found;

	while ((found = getopt_long(argc, argv, "+", options, NULL)) != -1) {
		if (found == 'h' || found == 'v')
			return fputs(found == 'h' ? help
						  : "smod-run (SecModule) " SMOD_VERSION "\n",
				     stdout) == EOF ||
			       fflush(stdout) == EOF;
		if (found == '?')
			return EXIT_MISUSE;
		if (found == 'p' && (!strchr(optarg, '=') ||
				     name_check_policy(strchr(optarg, '=') + 1, &error) < 0)) {
			warnx("--policy takes NAME=POLICY, as in libz=default");
			return EXIT_MISUSE;
		}
		words_add(&run->pool, found == 'p' ? &run->policies : &run->modules, optarg);
	}
	if (optind < argc)
		return -1;
	warnx("name a program to run; see smod-run --help");
	return EXIT_MISUSE;
}

int main(int argc, char **argv)
{
	struct run run = {.stubs = ""};
	int status = read_options(&run, argc, argv);
	struct error error;

	if (status < 0) {
		start(&run, argv + optind, &error);
		warnx("%s", error.text);
		status = error.kind == ERROR_DENIED ? EXIT_DENIED : EXIT_NO_SESSION;
	}
	json_decref(run.listing);
	pool_clear(&run.pool);
	return status;
}

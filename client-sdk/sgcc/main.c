/* sgcc and sg++: gcc and g++, until they link a library that is a module. */
#include <err.h>
#include <stdio.h>

#include "client-sdk/sgcc/libc.h"
#include "client-sdk/sgcc/link.h"
#include "common/child.h"
#include "common/install.h"

#if SGCC_IS_CXX
#define COMMAND "sg++"
#define COMPILER "g++"
#define COMPILER_VARIABLE "SMOD_CXX"
#else
#define COMMAND "sgcc"
#define COMPILER "gcc"
#define COMPILER_VARIABLE "SMOD_CC"
#endif

static const char help[] =
	"usage: " COMMAND " [--policy NAME=POLICY]... [--module NAME@VERSION]... GCC-ARGUMENTS...\n"
	"\n"
	"Runs " COMPILER ". In a link, each -lNAME that the registry knows becomes that module.\n"
	"\n"
	"  --policy NAME=POLICY   link the module under this policy, instead of \"default\"\n"
	"  --module NAME@VERSION  link this version, instead of the newest active one\n"
	"\n"
	"libc is a module only on request: -lc, --policy libc=POLICY or --module libc. Make the\n"
	"request when compiling too. $SMOD_SOCKET names the daemon's socket, and $" COMPILER_VARIABLE
	"\n"
	"another " COMPILER ". The compiler's own options follow.\n"
	"\n";

static int find_private_dir(struct workspace *workspace, struct error *error)
{
	AUTO_FREE char *path = install_path(INSTALL_PRIVATE_DIR, error);

	if (!path)
		return -1;
	workspace->private_dir = pool_format(workspace->pool, "%s", path);
	return 0;
}

/* Returns only if it fails, or if there is more to say. */
static int run_compiler(struct workspace *workspace, char **original,
			const struct arguments *arguments, struct error *error)
{
	bool for_libc = !arguments->links && modules_want_libc(arguments);
	struct words command = {0};
	int status;

	words_add(workspace->pool, &command, workspace->compiler);
	if (for_libc) {
		if (find_private_dir(workspace, error) < 0)
			return -1;
		libc_add_compile_options(workspace->pool, workspace->private_dir, &command);
	}
	words_add_all(workspace->pool, &command,
		      arguments->is_changed ? arguments->plain.list : (const char **)original + 1);
	if (arguments->wants_help && (fputs(help, stdout) == EOF || fflush(stdout) == EOF))
		return error_system(error, "cannot write");
	if (!arguments->wants_version) {
		execvp(command.list[0], (char *const *)command.list);
		return error_system(error, "cannot run %s", command.list[0]);
	}
	/* Build systems know a compiler by what it prints here, so that stays as it is. */
	status = child_run(&(struct child){.arguments = command.list}, error);
	(void)fputs(COMMAND " (SecModule) " SMOD_VERSION "\n", stderr);
	return status;
}

static int run_link(struct workspace *workspace, const struct arguments *arguments,
		    const struct modules *modules, struct error *error)
{
	int status;

	if (find_private_dir(workspace, error) < 0 || workspace_open(workspace, error) < 0)
		return -1;
	status = link_program(workspace, arguments, modules, error);
	if (status != 0)
		link_remove_output(arguments);
	workspace_close(workspace);
	return status;
}

static int run(struct workspace *workspace, char **words, struct error *error)
{
	struct modules modules = {0};
	struct arguments arguments;
	int status = -1;

	if (arguments_parse(workspace->pool, words, &arguments, error) < 0)
		return -1;
	if (arguments.links &&
	    modules_find(workspace->pool, &arguments, SGCC_IS_CXX, &modules, error) < 0)
		link_remove_output(&arguments);
	else if (modules.count)
		status = run_link(workspace, &arguments, &modules, error);
	else
		status = run_compiler(workspace, words, &arguments, error);
	modules_free(&modules);
	return status;
}

int main(int count, char **words)
{
	const char *compiler = getenv(COMPILER_VARIABLE);
	struct pool pool = {0};
	struct workspace workspace = {.pool = &pool,
				      .compiler = compiler && *compiler ? compiler : COMPILER};
	struct error error;
	int status;

	if (count < 1)
		return EXIT_FAILURE;
	status = run(&workspace, words, &error);
	if (status < 0)
		warnx("%s", error.text);
	pool_clear(&pool);
	return status < 0 ? EXIT_FAILURE : status;
}

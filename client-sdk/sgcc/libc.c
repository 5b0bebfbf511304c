#include "client-sdk/sgcc/libc.h"

#include "common/cleanup.h"
#include "common/library-path.h"

#define UNWINDER "libgcc_eh.a"
#define PRIVATE_PREFIX "__smod_unwinder_"

void libc_add_compile_options(struct pool *pool, const char *private_dir, struct words *command)
{
	/* The second and third make gcc's own copies and fills instructions, and not calls. */
	WORDS_ADD(pool, command, "-fno-builtin", "-fno-tree-loop-distribute-patterns",
		  "-mstringop-strategy=rep_byte", "-include",
		  pool_format(pool, "%s/smod-as-written.h", private_dir));
}

/* unwinder.c has the functions that this copy calls instead. */
static int copy_unwinder(const struct workspace *workspace, const char *original,
			 struct error *error)
{
	static const char *const replaced[] = {
		"memcpy",
		"memset",
		"strlen",
		"malloc",
		"free",
		"abort",
		"pthread_once",
		"pthread_mutex_lock",
		"pthread_mutex_unlock",
		"__pthread_key_create",
	};
	struct pool *pool = workspace->pool;
	struct words copy = {0};

	WORDS_ADD(pool, &copy, "objcopy", original, workspace_path(workspace, UNWINDER));
	for (size_t i = 0; i < COUNT_OF(replaced); i++)
		WORDS_ADD(pool, &copy, "--redefine-sym",
			  pool_format(pool, "%s=" PRIVATE_PREFIX "%s", replaced[i], replaced[i]));
	return workspace_run(workspace, &copy, NULL, error);
}

/*
 * A static program's start-up file registers its frames with the unwinder, which then needs malloc.
 * That of a dynamic program, from the same folder, relies on the linker's index instead.
 */
static int replace_start_file(const struct workspace *workspace, const char *unwinder,
			      struct error *error)
{
	const char *folder = library_path_folder(workspace->pool, unwinder);

	if (symlink(pool_format(workspace->pool, "%s/crtbegin.o", folder),
		    workspace_path(workspace, "crtbeginT.o")) < 0)
		return error_system(error, "cannot write in %s", workspace->real_folder);
	return 0;
}

int libc_add_link_options(const struct workspace *workspace, struct words *command,
			  struct error *error)
{
	struct pool *pool = workspace->pool;
	struct words ask = {0};
	const char *unwinder;

	WORDS_ADD(pool, command, pool_format(pool, "-B%s/", workspace->folder),
		  "-Wl,--eh-frame-hdr", "-Xlinker",
		  pool_format(pool, "%s/smod-unwinder.o", workspace->private_dir));
	WORDS_ADD(pool, &ask, workspace->compiler, "-print-file-name=" UNWINDER);
	if (workspace_run(workspace, &ask, &unwinder, error) < 0 ||
	    replace_start_file(workspace, unwinder, error) < 0)
		return -1;
	return copy_unwinder(workspace, unwinder, error);
}

#include "client-sdk/sgcc/libc.h"

#include "common/cleanup.h"

#define UNWINDER "libgcc_eh.a"
#define PRIVATE_PREFIX "__smod_unwinder_"

void libc_add_compile_options(struct pool *pool, const char *private_dir, struct words *command)
{
	/* The second and third make gcc's own copies and fills instructions, and not calls. */
	WORDS_ADD(pool, command, "-fno-builtin", "-fno-tree-loop-distribute-patterns",
		  "-mstringop-strategy=rep_byte", "-include",
		  pool_format(pool, "%s/smod-as-written.h", private_dir));
}

/* The workspace is searched first, so gcc finds this copy. unwinder.c has the functions. */
static int copy_unwinder(const struct workspace *workspace, struct error *error)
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
	struct words ask = {0}, copy = {0};
	const char *original;

	WORDS_ADD(pool, &ask, workspace->compiler, "-print-file-name=" UNWINDER);
	if (workspace_run(workspace, &ask, &original, error) < 0)
		return -1;
	WORDS_ADD(pool, &copy, "objcopy", original, workspace_path(workspace, UNWINDER));
	for (size_t i = 0; i < COUNT_OF(replaced); i++)
		WORDS_ADD(pool, &copy, "--redefine-sym",
			  pool_format(pool, "%s=" PRIVATE_PREFIX "%s", replaced[i], replaced[i]));
	return workspace_run(workspace, &copy, NULL, error);
}

int libc_add_link_options(const struct workspace *workspace, struct words *command,
			  struct error *error)
{
	struct pool *pool = workspace->pool;

	WORDS_ADD(pool, command, "-Xlinker",
		  pool_format(pool, "%s/smod-unwinder.o", workspace->private_dir));
	/*
	 * With an index of the frames, the start-up files need not register them, which would take
	 * malloc. They skip that when these weak references lead nowhere.
	 */
	words_add(pool, command,
		  "-Wl,--eh-frame-hdr,--wrap=__register_frame_info,--wrap=__deregister_frame_info");
	return copy_unwinder(workspace, error);
}

/* The temporary folder of one link, and the tools that run in the course of it. */
#ifndef CLIENT_SDK_SGCC_WORKSPACE_H
#define CLIENT_SDK_SGCC_WORKSPACE_H

#include "common/error.h"
#include "common/words.h"

struct workspace {
	struct pool *pool;
	/*
	 * The folder as a descriptor's path under /proc/self. CMake remembers the folders of a link
	 * and searches them in later ones, and by then anyone could have made one of a name in
	 * /tmp.
	 */
	const char *folder;
	const char *real_folder;
	int fd;
	const char *compiler;
	const char *private_dir; /* the installation's */
};

/* Makes the folder. From now on a signal that would end sgcc waits for workspace_close(). */
int workspace_open(struct workspace *workspace, struct error *error);

/* Removes the folder, and then gives way to any such signal. */
void workspace_close(struct workspace *workspace);

const char *workspace_path(const struct workspace *workspace, const char *name);

/* Returns the new file's path, or NULL. */
const char *workspace_write(const struct workspace *workspace, const char *name, const void *bytes,
			    size_t size, struct error *error);

/* Runs the compiler. Returns its exit status, or -1. */
int workspace_compile(const struct workspace *workspace, const struct words *command,
		      struct error *error);

/* Runs a tool that should not fail. If output is not NULL, it gets the tool's first line. */
int workspace_run(const struct workspace *workspace, const struct words *command,
		  const char **output, struct error *error);

#endif

/* Finds the installation that the running command belongs to, wherever it has been moved. */
#ifndef COMMON_INSTALL_H
#define COMMON_INSTALL_H

#include "common/child.h"
#include "common/words.h"

#define INSTALL_PRIVATE_DIR "lib/secmodule"
#define INSTALL_INCLUDE_DIR "include/secmodule"

/* PREFIX/relative, for a command in PREFIX/bin or PREFIX/sbin. The caller frees it. */
char *install_path(const char *relative, struct error *error);

/* Runs a program of the private folder as child_run() does, with these arguments after its name. */
int install_run(struct pool *pool, const char *program, const struct words *arguments,
		struct child *child, struct error *error);

#endif

/*
 * What changes when the C library is a module. A rule is about what the programmer wrote, so the
 * toolchain must neither turn one call into another nor add calls of its own; docs/sgcc.md has
 * the whole argument.
 */
#ifndef CLIENT_SDK_SGCC_LIBC_H
#define CLIENT_SDK_SGCC_LIBC_H

#include "client-sdk/sgcc/workspace.h"

/* Adds gcc's options for compiling. */
void libc_add_compile_options(struct pool *pool, const char *private_dir, struct words *command);

/*
 * Adds gcc's options for linking, and puts gcc's own files into the workspace, changed to need no
 * libc.
 */
int libc_add_link_options(const struct workspace *workspace, struct words *command,
			  struct error *error);

#endif

/* Keeps a program's children on the stubs, even those that it gives an environment of their own. */
#ifndef CLIENT_SDK_RUN_HEIRS_H
#define CLIENT_SDK_RUN_HEIRS_H

#include <link.h>

/* Remembers an entry of the environment, if it is one that children must have. */
void heirs_note(const char *entry);

/* Has the C library's execve, which all its ways to start a program use, add what is missing. */
void heirs_watch(const struct link_map *libc);

#endif

/*
 * The system's C and C++ libraries, which run in the handle too, so that a module's memcpy and
 * malloc need no crossing. Their code comes from files that the handle opens itself, and that only
 * root can write; the client only says where it has them.
 */
#ifndef HANDLE_LIBRARIES_H
#define HANDLE_LIBRARIES_H

#include "smodd/handle/handle.h"

/* Before confine(), after which nothing can be opened. */
void libraries_open(void);

/* The descriptor of one, by its soname, or -1. */
int libraries_file(const char *name);

/* Maps those that the program uses, closes them all, and returns a bit for each one mapped. */
uint32_t libraries_map(const struct smod_layout *layout);

#endif

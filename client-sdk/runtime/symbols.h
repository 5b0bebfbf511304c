/* The symbols of the program's shared libraries, for a runtime that is linked with none. */
#ifndef RUNTIME_SYMBOLS_H
#define RUNTIME_SYMBOLS_H

#include <link.h>

#include "kernel/bare.h"
#include "kernel/bootstrap.h"

/* The first of the program's segments with this type and these flags, in memory; or empty. */
struct span symbols_segment(const Elf64_auxv_t *auxv, uint32_t type, uint32_t flags);

/* The dynamic linker's list. NULL in a static program. */
const struct r_debug *symbols_of(const Elf64_auxv_t *auxv);

/* These return 0 if it is not defined. */
uint64_t symbols_find_in(const struct link_map *library, const char *name);
uint64_t symbols_find(const struct r_debug *list, const char *name);

/* Are all of a stub's calls of its own functions bound to the slots in its text? */
bool symbols_bound_within(const struct r_debug *list, struct span text);

/* What the program has asked libsecmodule to run in place of a denied call, or 0. */
uint64_t symbols_denial_handler(const struct r_debug *list);

#endif

/* Builds the handle's view of the program's code: the modules' plaintext, and fill for the rest. */
#ifndef HANDLE_LAYOUT_H
#define HANDLE_LAYOUT_H

#include "smodd/handle/handle.h"

/* Returns NULL, or what was wrong. */
const char *layout_build(const struct smod_layout *layout);

/* Lays out a loaded module where the client has its stub. Returns 0 or a negative errno value. */
long layout_add_object(uint32_t number, struct span added, struct span code, bool self_bound);

#endif

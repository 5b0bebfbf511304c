/* The program's note (kernel/program.h): room for it before the link, its contents after. */
#ifndef CLIENT_SDK_SGCC_NOTE_H
#define CLIENT_SDK_SGCC_NOTE_H

#include "client-sdk/sgcc/modules.h"

/* Assembly for an object that holds the note, with a descriptor of zeros. */
const char *note_source(struct pool *pool, const struct modules *modules);

/* Checks a program that was linked with that object and --emit-relocs, and fills in its note. */
int note_fill(struct pool *pool, const char *path, const struct modules *modules,
	      struct error *error);

#endif

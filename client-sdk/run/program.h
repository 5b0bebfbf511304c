/* The program that smod-run is asked to run. */
#ifndef CLIENT_SDK_RUN_PROGRAM_H
#define CLIENT_SDK_RUN_PROGRAM_H

#include "common/error.h"
#include "common/words.h"

/* Finds it on PATH. Fails for one that would ignore the stubs, and warns if it names no soname. */
const char *program_find(struct pool *pool, const char *name, const struct words *sonames,
			 struct error *error);

#endif

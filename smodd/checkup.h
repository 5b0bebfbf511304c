/* Checks all that a registry holds, for "verify" and before a restore. For worker threads. */
#ifndef SMODD_CHECKUP_H
#define SMODD_CHECKUP_H

#include <jansson.h>

#include "registry/registry.h"
#include "smodd/daemon.h"

/*
 * Both append to an array of the socket's type Problem, and fail only if they could not check.
 * The first looks at the database alone.
 */
int checkup_file(struct registry *registry, json_t *problems, struct error *error);

/* Opens each seal and ciphertext, and compares each digest. Returns the number of versions. */
int checkup_contents(struct daemon *daemon, struct registry *registry, json_t *problems,
		     struct error *error);

#endif

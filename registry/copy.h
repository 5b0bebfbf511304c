/*
 * A copy of the registry in a file without a name, on its way to a backup or back from one. It
 * needs room in the state folder, and leaves nothing there however the daemon ends.
 */
#ifndef REGISTRY_COPY_H
#define REGISTRY_COPY_H

#include <jansson.h>

#include "common/file.h"
#include "registry/registry.h"

/* Copies what the open read transaction sees. Returns the file, which the caller closes. */
int copy_take(struct registry *live, const char *folder, struct error *error);

/* Opens a registry's bytes, brought up to today's format. Close it with registry_close(). */
struct registry *copy_open(const struct mapping *bytes, const char *folder, struct error *error);

/*
 * Adds to the copy what must outlive a restore: the live audit, and the version numbers that have
 * been used. Returns an object with what the restore will undo, as two arrays of NAME@VERSION:
 * "dropped" and "reinstated". Neither registry may be in a transaction.
 */
json_t *copy_inherit(struct registry *copy, struct registry *live, struct error *error);

/* Replaces all of the live registry, in one durable transaction of its own. */
int copy_install(struct registry *copy, struct registry *live, struct error *error);

#endif

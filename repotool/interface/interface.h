/* An interface file, compiled by the program in reader/. */
#ifndef REPOTOOL_INTERFACE_INTERFACE_H
#define REPOTOOL_INTERFACE_INTERFACE_H

#include <jansson.h>

#include "common/buffer.h"
#include "common/pool.h"

/* Starts out zeroed. */
struct interface {
	struct buffer text, plan;
	json_t *functions; /* as a manifest has them, in order of name */
};

#define AUTO_INTERFACE CLEANUP(interface_free)

void interface_free(struct interface *interface);

/*
 * Reads a file, and checks that it is for this module, whose manifest must have all its functions.
 * The flags may be NULL. A mistake in the text is shown, and the error's own text is then empty.
 */
int interface_read(struct interface *interface, const char *path, const char *flags,
		   const char *module, const json_t *manifest, struct error *error);

/* Gives a shared module's functions the names and types of their arguments. */
void interface_apply(const struct interface *interface, json_t *manifest);

/* An object with a key for each name by which programs can call a function. */
json_t *interface_exports(const json_t *manifest);

#endif

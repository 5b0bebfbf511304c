/* A premanifest: the functions that programs may call, as objdump -t or nm list them, or bare. */
#ifndef REPOTOOL_IMPORT_PREMANIFEST_H
#define REPOTOOL_IMPORT_PREMANIFEST_H

#include <stdbool.h>

#include "common/error.h"
#include "common/pool.h"

struct premanifest;

/* The result is in the pool. Errors name the file. */
struct premanifest *premanifest_read(struct pool *pool, const char *path, struct error *error);

/* The same for text that has been read, which it overwrites. */
struct premanifest *premanifest_parse(struct pool *pool, const char *path, char *text,
				      struct error *error);

/* Is the name listed? Asking also records that the library has something of that name. */
bool premanifest_lists(struct premanifest *premanifest, const char *name);

/* Fails for the first listed name that nobody has asked about: it is probably misspelt. */
int premanifest_check(const struct premanifest *premanifest, struct error *error);

#endif

/*
 * The functions of a library, as a policy sees them. They are collected address by address, each
 * with an id. When all members are read they are named, those that a programmer would call one
 * function are joined, and each gets its number in the manifest.
 */
#ifndef REPOTOOL_IMPORT_FUNCTIONS_H
#define REPOTOOL_IMPORT_FUNCTIONS_H

#include <jansson.h>

#include "registry/image.h"
#include "repotool/import/object.h"
#include "repotool/import/premanifest.h"

struct functions;

/* It lives in the pool, and copies the names that it is given, but for members'. */
struct functions *functions_new(struct pool *pool);

/* Returns the id. It needs at least one symbol. */
uint32_t functions_add(struct functions *functions, const char *member);

/* A local symbol names a function only if it has no other. */
void functions_add_symbol(struct functions *functions, uint32_t id, const struct symbol *symbol);

/* Says that a call of the second global symbol does what one of the first does. */
void functions_add_variant(struct functions *functions, const char *original, const char *variant);

/* The premanifest may be NULL. Call this once; the rest may be called only afterwards. */
void functions_finish(struct functions *functions, struct premanifest *premanifest);

/* Is this a global symbol that has moved to a slot? */
bool functions_has_slot(const struct functions *functions, const char *symbol);

uint32_t functions_number(const struct functions *functions, uint32_t id);

/* These take numbers, which are below the count. */
size_t functions_count(const struct functions *functions);
const char *functions_name(const struct functions *functions, uint32_t number);
enum image_entry_kind functions_kind(const struct functions *functions, uint32_t number);

/* The manifest's "functions". The caller releases it. */
json_t *functions_json(const struct functions *functions);

#endif

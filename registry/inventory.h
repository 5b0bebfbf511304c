/* What there is to check or to reseal in a registry, and the checks that need no key. */
#ifndef REGISTRY_INVENTORY_H
#define REGISTRY_INVENTORY_H

#include <jansson.h>
#include <stdbool.h>

#include "registry/name.h"
#include "registry/secrets.h"

/* A version, or one of the policies that it has or once had. */
struct item {
	char module[NAME_SIZE];
	uint32_t number;
	char policy[NAME_SIZE]; /* empty for the version itself */
	int64_t id;		/* of the version, or of the policy's contents */
	uint8_t digest[REGISTRY_DIGEST_SIZE];
	int64_t secrets[2]; /* the image; or the policy's C++ and its object; 0 for none */
	uint32_t function_count;
	bool permissive;
};

/* Appends a struct item for each, in order of module and version. */
int inventory_items(struct registry *registry, struct buffer *items, struct error *error);

/* Checks the file, its tables and their references. Appends a string for each fault. */
int inventory_check_file(struct registry *registry, json_t *faults, struct error *error);

int inventory_set_seal(struct registry *registry, int64_t secret, const void *seal, size_t size,
		       struct error *error);

#endif

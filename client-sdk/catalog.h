/* The registry's versions, as sgcc and smod-run choose among them. */
#ifndef CLIENT_SDK_CATALOG_H
#define CLIENT_SDK_CATALOG_H

#include <jansson.h>

#include "common/pool.h"
#include "registry/name.h"

/* Members that are 0 or NULL say nothing. */
struct wish {
	const char *module, *soname;
	uint32_t version;
	bool wants_archive;
};

/*
 * The best match in a reply to List, or NULL. One that is active comes first, then one of the kind
 * that is wanted, then the newest.
 */
const json_t *catalog_choose(const json_t *listing, struct wish wish);

/* "" if there is no such field. */
const char *catalog_text(const json_t *object, const char *field);

/* The file name of a shared object's stub. The policy may be NULL. */
const char *catalog_stub(struct pool *pool, const json_t *version, const char *policy);

#endif

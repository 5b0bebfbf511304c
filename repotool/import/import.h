/*
 * The importer: turns a library into the three parts of a version, which docs/formats.md
 * describes. It needs no daemon and writes no file.
 */
#ifndef REPOTOOL_IMPORT_IMPORT_H
#define REPOTOOL_IMPORT_IMPORT_H

#include <jansson.h>

#include "common/error.h"
#include "common/pool.h"

struct import_request {
	const char *path;	 /* "-" is standard input */
	const char *premanifest; /* a path, or NULL to let programs call every function */
	/* If not NULL, sees each member as it is in the library. A failure ends the import. */
	int (*visit)(void *context, const char *name, const void *bytes, size_t size,
		     struct error *error);
	void *context;
	const uint8_t *starter; /* for a shared object; see kernel/object.h */
};

struct import_result {
	struct pool_bytes image; /* the code, in the clear */
	struct pool_bytes stub;
	json_t *manifest;
	const char *soname, *version_script; /* a shared object has the first, and may have both */
	const char **warnings;
	size_t warning_count;
	struct pool pool; /* holds all but the manifest */
};

/* The same library and premanifest always give the same bytes. A failure leaves nothing to free. */
int import_library(const struct import_request *request, struct import_result *result,
		   struct error *error);

void import_result_free(struct import_result *result);

#endif

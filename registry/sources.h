/* The repositories that this host follows, and how far it has got with each. */
#ifndef REGISTRY_SOURCES_H
#define REGISTRY_SOURCES_H

#include <jansson.h>

#include "registry/registry.h"

/* The options are repotool's, as JSON. One that is there already keeps its progress. */
int sources_add(struct registry *registry, const char *url, const char *repository,
		const char *options, struct error *error);

/* These fail with ERROR_NOT_FOUND. They give the socket's type Source. */
int sources_remove(struct registry *registry, const char *url, struct error *error);
json_t *sources_find(struct registry *registry, const char *url, struct error *error);
json_t *sources_list(struct registry *registry, struct error *error);

/* Notes the index that has been accepted. */
int sources_advance(struct registry *registry, const char *url, int64_t serial, int64_t expires,
		    const char *signer, struct error *error);

/* The blobs that have been taken in. The first returns 1, 0 or -1. */
int sources_has(struct registry *registry, const char *url, const char *digest,
		struct error *error);
int sources_note(struct registry *registry, const char *url, const char *digest,
		 struct error *error);

#endif

/* Blobs, manifests and tags, as the OCI distribution specification has them. */
#ifndef REPOTOOL_FLEET_OCI_H
#define REPOTOOL_FLEET_OCI_H

#include "repotool/fleet/http.h"

/* The tag whose manifest has the signed index as its first layer, and then all that this lists. */
#define OCI_INDEX_TAG "index"

/* As in "sha256:…", or NULL. */
const char *oci_digest(struct pool *pool, const struct buffer *bytes, struct error *error);

/*
 * A blob is an object with "kind", "digest", "size" and "label". What comes is checked against it.
 */
int oci_get_blob(struct http *http, const json_t *blob, struct buffer *bytes, struct error *error);

/* Uploads only what is not there. The caller releases the blob. */
json_t *oci_put_blob(struct http *http, const char *kind, const char *label,
		     const struct buffer *bytes, struct error *error);

int oci_put_manifest(struct http *http, const char *tag, const json_t *blobs, struct error *error);

/* ERROR_NOT_FOUND if the repository has none. */
int oci_get_index(struct http *http, struct buffer *bytes, struct error *error);

#endif

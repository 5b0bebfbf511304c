/* Trusted certificates, and which versions came from a vendor. Certificates are PEM. */
#ifndef REGISTRY_VENDORS_H
#define REGISTRY_VENDORS_H

#include "registry/versions.h"

/* Adds or replaces the certificate for a key. Returns whether anything changed. */
int vendors_trust(struct registry *registry, const char *id, const char *name, int64_t until,
		  const char *certificate, struct error *error);

/*
 * Takes the start of a key's id, or a name. Returns what was removed, as the socket's type Vendor.
 */
json_t *vendors_distrust(struct registry *registry, const char *wanted, struct error *error);

json_t *vendors_list(struct registry *registry, struct error *error);

/* Appends them all. */
int vendors_certificates(struct registry *registry, struct buffer *pem, struct error *error);

struct origin {
	const char *name, *key_id;
	const char *anchor_id; /* of the trusted certificate that vouches for it */
	int64_t packed;
};

/*
 * A module's name belongs to whoever its versions came from: a vendor, or for NULL this host. A
 * vendor is the same if its key is, or its name and its anchor are. Anyone else is ERROR_CONFLICT.
 */
int vendors_check_owner(struct registry *registry, const char *module, const struct origin *origin,
			struct error *error);

/* When a version's package was made; 0 if it came from none. */
int64_t vendors_packed(struct registry *registry, const struct version *version,
		       struct error *error);
int vendors_set_origin(struct registry *registry, const struct version *version,
		       const struct origin *origin, struct error *error);

#endif

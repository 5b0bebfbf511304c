/* Licenses, which were checked when they were added, and who may issue them for a version. */
#ifndef REGISTRY_LICENSES_H
#define REGISTRY_LICENSES_H

#include "registry/ruling.h"
#include "registry/versions.h"

/* From now on the version needs a license from this PEM certificate; for NULL, none. */
int licenses_require(struct registry *registry, const struct version *version, const char *key_id,
		     const char *certificate, struct error *error);

/* Objects with "key_id" and "certificate": the licensors of one module, or for NULL of all. */
json_t *licenses_licensors(struct registry *registry, const char *module, struct error *error);

struct new_license {
	const char *id, *module, *licensor_id;
	const char *chain; /* PEM, down to the licensor's certificate */
	const char *holder, *policy;
	const char *users, *uids; /* JSON arrays, or NULL for anyone */
	int64_t seats, until;
	const char *pool_id;
	int64_t pool_seats;
};

/* Returns whether anything changed. One that has been revoked stays so. */
int licenses_add(struct registry *registry, const struct new_license *new, struct error *error);

/* The socket's type License, less "in_use". wanted is the start of an id, or NULL for all. */
json_t *licenses_list(struct registry *registry, const char *wanted, struct error *error);

/* Objects with "id", "module" and "chain". */
json_t *licenses_chains(struct registry *registry, struct error *error);

/* Returns whether it was not revoked before. by is "vendor" or "administrator". */
int licenses_revoke(struct registry *registry, const char *id, const char *by, struct error *error);

/* Keeps a revocation list, for licenses that are added later. Returns whether it is new. */
int licenses_add_revocations(struct registry *registry, const char *list, struct error *error);
json_t *licenses_revocations(struct registry *registry,
			     struct error *error); /* objects with "list" */

/*
 * Appends a struct ruling_license for each that a user can run a version under now, the longest
 * lasting first. If there is none, that is ERROR_DENIED with the reason.
 */
int licenses_usable(struct registry *registry, const struct version *version, uint32_t uid,
		    struct buffer *licenses, struct error *error);

/* The number that stands for an id in a struct ruling_license. */
uint64_t licenses_short_id(const char *id);

/* When the next one ends, or 0. */
int64_t licenses_next_end(struct registry *registry, struct error *error);

/* Strings: one for each module whose last license has ended, or will within this many seconds. */
json_t *licenses_warnings(struct registry *registry, int64_t seconds, struct error *error);

#endif

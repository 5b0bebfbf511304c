/* A vendor's or a reseller's list of revoked licenses: an X.509 CRL, which does not expire. */
#ifndef CERTS_REVOCATIONS_H
#define CERTS_REVOCATIONS_H

#include "certs/identity.h"
#include "common/buffer.h"

/* If the bytes are a list, as PEM or DER, appends it as clean PEM and returns true. */
bool revocations_read(const void *bytes, size_t size, struct buffer *pem);

/*
 * Appends a list that has a license more than the old one, which may be NULL. under is the issuer's
 * own license if it is a reseller, else NULL.
 */
int revocations_add(const struct identity *issuer, const char *under, const char *old,
		    const char *license, struct buffer *pem, struct error *error);

enum revocations_verdict {
	REVOCATIONS_FOREIGN, /* none of the certificates signed the list */
	REVOCATIONS_CLEAR,
	REVOCATIONS_REVOKED,
};

/* What a list says of a chain of certificates, which ends with the licensor's. */
enum revocations_verdict revocations_check(const char *list, const char *chain);

#endif

/*
 * Licenses. One is an X.509 certificate for a host's key, with its terms as JSON in an extension. A
 * reseller's is the same for the reseller's key, and may issue others within its own terms.
 */
#ifndef CERTS_LICENSE_H
#define CERTS_LICENSE_H

#include <jansson.h>

#include "certs/certificate.h"
#include "certs/identity.h"

/* The object has "module", and may have "seats", "users" and "policy". */
struct license {
	json_t *terms;
	struct certificate_summary holder; /* its dates are those of the whole chain */
	char id[DIGEST_TEXT_SIZE];	   /* SHA-256 of the certificate */
	/* Of the first reseller that has a number of seats; all licenses under it share them. */
	char pool_id[DIGEST_TEXT_SIZE];
	int64_t pool_seats;
};

void license_free(struct license *license);

#define AUTO_LICENSE CLEANUP(license_free)

struct license_order {
	const char *holder; /* the PEM certificate of a host, or of a reseller */
	bool for_reseller;
	const char *under; /* the issuer's own license, if that is a reseller; else NULL */
	json_t *terms;	   /* what is left out is taken from there */
	int64_t until;	   /* 0 for as long as can be */
};

/* Appends the license, and its chain, as PEM. */
int license_issue(const struct identity *issuer, const struct license_order *order,
		  struct buffer *pem, struct error *error);

/* Reads a license without checking it. */
int license_read(const char *pem, struct license *license, struct error *error);

/* Checks it against a licensor's certificate, which is ERROR_NOT_FOUND if it is not from there. */
int license_verify(const char *pem, const char *licensor, struct license *license,
		   struct error *error);

#endif

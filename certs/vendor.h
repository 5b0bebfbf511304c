/*
 * A vendor's folder, with vendor.key and vendor.crt. The certificate may have its chain after it.
 */
#ifndef CERTS_VENDOR_H
#define CERTS_VENDOR_H

#include "certs/identity.h"

/* A new P-256 key, with a self-signed certificate that may issue licenses. */
struct identity *vendor_generate(const char *name, struct error *error);

/*
 * Paths to a key, as PEM or DER, and its certificate. A missing or wrong passphrase is
 * ERROR_DENIED.
 */
struct identity *vendor_load(const char *key, const char *certificate, const char *passphrase,
			     struct error *error);

/* Never replaces a key. The passphrase may be NULL. */
int vendor_save(const struct identity *vendor, const char *folder, const char *passphrase,
		struct error *error);

#endif

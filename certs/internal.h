/* What the files of certs/ share. No other folder includes this, because it shows OpenSSL. */
#ifndef CERTS_INTERNAL_H
#define CERTS_INTERNAL_H

#include <openssl/evp.h>
#include <openssl/x509.h>

#include "common/error.h"

struct identity {
	EVP_PKEY *key;
	X509 *certificate;
	char *certificate_pem;
};

/* Like error_set(), with the reason from OpenSSL's error queue, which it empties. */
int certs_failure(struct error *error, enum error_kind kind, const char *what);

/* What a memory BIO holds, as a string for the caller to free. NULL if memory runs out. */
char *certs_bio_text(BIO *bio);

/* Takes a path, a "pkcs11:" URI, or a TPM's "handle:". The caller frees the key. */
EVP_PKEY *private_key_load(const char *uri, struct error *error);

/* The caller frees the certificate. */
X509 *certificate_parse(const char *pem, struct error *error);

#endif

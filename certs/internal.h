/* What the files of certs/ share. No other folder includes this, because it shows OpenSSL. */
#ifndef CERTS_INTERNAL_H
#define CERTS_INTERNAL_H

#include <stdbool.h>

#include <openssl/evp.h>
#include <openssl/x509.h>

#include "common/error.h"

struct private_key {
	EVP_PKEY *pair;
	/* Where the key must be used; all NULL for OpenSSL's default. */
	OSSL_LIB_CTX *library;
	OSSL_PROVIDER *providers[2];
	EVP_PKEY *proxy; /* opens seals in place of a TPM's elliptic-curve key */
};

struct identity {
	struct private_key key;
	X509 *certificate;
	char *certificate_pem;
	bool is_host_key_file; /* it is host.key in the state folder, or is about to be */
};

/* Like error_set(), with the reason from OpenSSL's error queue, which it empties. */
int certs_failure(struct error *error, enum error_kind kind, const char *what);

/* What a memory BIO holds, as a string for the caller to free. NULL if memory runs out. */
char *certs_bio_text(BIO *bio);

/* Fills a zeroed key from what identity_load() takes. Close it even if that fails. */
int private_key_load(struct private_key *key, const char *uri, struct error *error);
void private_key_close(struct private_key *key);

/* Makes key->proxy, given the key's public half. The key must not move afterwards. */
int tpm_proxy_make(struct private_key *key, EVP_PKEY *public, struct error *error);

/* The caller frees the certificate. */
X509 *certificate_parse(const char *pem, struct error *error);

#endif

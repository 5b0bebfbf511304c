/* What the files of certs/ share. No other folder includes this, because it shows OpenSSL. */
#ifndef CERTS_INTERNAL_H
#define CERTS_INTERNAL_H

#include <stdbool.h>

#include <openssl/evp.h>
#include <openssl/x509.h>

#include "certs/certificate.h"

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
	char key_id[DIGEST_TEXT_SIZE];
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

#define AUTO_BIO CLEANUP(bio_free)
#define AUTO_CERTIFICATE CLEANUP(certificate_free)
#define AUTO_CHAIN CLEANUP(chain_free)

void bio_free(BIO **bio);
void certificate_free(X509 **certificate);
void chain_free(STACK_OF(X509) * *chain);

/* As UTF-8 with LF and no indents, for the caller to free. NULL if it is no text. */
char *certs_clean_text(const void *bytes, size_t size);

struct certificate_summary certificate_summary_of(X509 *certificate);

/* All the certificates that can be read, or NULL if memory runs out. */
STACK_OF(X509) * chain_parse(const char *pem);
int chain_write(const STACK_OF(X509) * chain, struct buffer *pem, struct error *error);

/*
 * The chain from the leaf to one of the anchors, which are PEM. If there is none, ERROR_NOT_FOUND.
 */
STACK_OF(X509) *
	chain_verify(X509 *leaf, STACK_OF(X509) * others, const char *anchors, struct error *error);

struct certificate_form {
	const char *unit, *name;
	EVP_PKEY *key;
	bool may_issue;
	int64_t until;
	X509_EXTENSION *extension; /* may be NULL */
};

/* Appends it as PEM. Without an issuer it signs itself. */
int certificate_issue(const struct certificate_form *form, X509 *issuer,
		      const struct private_key *signer, struct buffer *pem, struct error *error);

/*
 * Gives an identity that has its key this PEM certificate; for NULL, one that names this machine.
 */
int identity_certify(struct identity *identity, const char *certificate, struct error *error);

#endif

/*
 * An identity: a private key with its X.509 certificate. It never changes, but a token serves one
 * request at a time, so unseal with it from one thread only.
 */
#ifndef CERTS_IDENTITY_H
#define CERTS_IDENTITY_H

#include <stddef.h>

#include "certs/digest.h"
#include "common/error.h"

struct identity;

/* A new P-256 key in locked memory, with a self-signed certificate that names this machine. */
struct identity *identity_generate(struct error *error);

/*
 * Loads an elliptic-curve or RSA key from a path, a "pkcs11:" URI, or a TPM ("handle:0x81000001",
 * or the path of a TSS2 file). The certificate is PEM, and one for another key is ERROR_CONFLICT.
 * If it is NULL, the key signs one for itself.
 */
struct identity *identity_load(const char *uri, const char *certificate, struct error *error);

void identity_free(struct identity *identity);

/* PEM, which lasts as long as the identity. */
const char *identity_certificate(const struct identity *identity);

/* See certificate_key_id(). */
const char *identity_key_id(const struct identity *identity);

/* The key of a generated identity, as PEM. Free it with secret_free(pem, *size). */
char *identity_private_pem(const struct identity *identity, size_t *size, struct error *error);

/* SHA-256 of a PEM certificate's public key: the same for every certificate of one key. */
int certificate_key_id(const char *certificate, char id[DIGEST_TEXT_SIZE], struct error *error);

#endif

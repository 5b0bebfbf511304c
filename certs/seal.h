/* A seal: a module's key in a CMS envelope (DER) that only one private key opens. */
#ifndef CERTS_SEAL_H
#define CERTS_SEAL_H

#include <stddef.h>
#include <stdint.h>

#include "certs/identity.h"
#include "common/error.h"

/* Seals CIPHER_KEY_SIZE bytes for a PEM certificate. The caller frees the seal with free(). */
uint8_t *seal_key(const char *certificate, const uint8_t *key, size_t *seal_size,
		  struct error *error);

/* The same for several at once, in one envelope. */
uint8_t *seal_key_for_all(const char *const *certificates, size_t count, const uint8_t *key,
			  size_t *seal_size, struct error *error);

/*
 * Returns the key in locked memory, for cipher_key_free(). A seal that is broken, or is for
 * another key, is ERROR_DAMAGED.
 */
uint8_t *seal_open(const struct identity *identity, const void *seal, size_t seal_size,
		   struct error *error);

/* Opens a seal, and makes a new one of its key for the certificate. Updates the size. */
uint8_t *seal_again(const struct identity *from, const char *certificate, const void *seal,
		    size_t *seal_size, struct error *error);

/* Checks that what is sealed to an identity can be opened: a token may let a key sign only. */
int seal_try(const struct identity *identity, struct error *error);

/* The seal as "openssl cms -inform PEM" reads it. The caller frees it. */
char *seal_pem(const void *seal, size_t seal_size, struct error *error);

#endif

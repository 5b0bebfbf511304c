/* AES-256-GCM. A ciphertext is a random nonce, the encrypted bytes, and the tag. */
#ifndef CERTS_CIPHER_H
#define CERTS_CIPHER_H

#include <stddef.h>
#include <stdint.h>

#include "common/error.h"

#define CIPHER_KEY_SIZE 32
#define CIPHER_NONCE_SIZE 12
#define CIPHER_TAG_SIZE 16
#define CIPHER_OVERHEAD (CIPHER_NONCE_SIZE + CIPHER_TAG_SIZE)

struct cipher {
	const uint8_t *key;	/* CIPHER_KEY_SIZE bytes */
	const void *associated; /* checked with the contents, but not stored in them */
	size_t associated_size;
};

/* A fresh key in locked memory. Wipe and free it with cipher_key_free(), which takes NULL. */
uint8_t *cipher_key_new(struct error *error);
void cipher_key_free(uint8_t *key);

/* Writes size + CIPHER_OVERHEAD bytes. */
int cipher_encrypt(const struct cipher *cipher, const void *plaintext, size_t size,
		   void *ciphertext, struct error *error);

/*
 * Writes size - CIPHER_OVERHEAD bytes, or only checks if plaintext is NULL. A changed byte, the
 * wrong key and the wrong associated data are all ERROR_DAMAGED, and leave the output wiped.
 */
int cipher_decrypt(const struct cipher *cipher, const void *ciphertext, size_t size,
		   void *plaintext, struct error *error);

#endif

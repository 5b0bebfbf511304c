/*
 * Everything that is stored encrypted: a version's image, and a policy's C++ and its object. A
 * secret is a ciphertext, the digest that is its associated data, and its sealed key.
 */
#ifndef REGISTRY_SECRETS_H
#define REGISTRY_SECRETS_H

#include <stdint.h>

#include "registry/registry.h"

#define REGISTRY_DIGEST_SIZE 32

/* Returns the secret's id. */
int64_t secrets_add(struct registry *registry, const uint8_t *digest, const void *seal,
		    size_t seal_size, const struct buffer *ciphertext, struct error *error);

int secrets_seal(struct registry *registry, int64_t secret, struct buffer *seal,
		 struct error *error);

/* Gets the digest too. */
int secrets_ciphertext(struct registry *registry, int64_t secret, uint8_t *digest,
		       struct buffer *ciphertext, struct error *error);

/* Deletes those that nothing refers to any longer. */
int secrets_sweep(struct registry *registry, struct error *error);

#endif

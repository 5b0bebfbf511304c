/* Memory for keys: locked against swapping, left out of core dumps, and wiped when freed. */
#ifndef CERTS_SECRET_H
#define CERTS_SECRET_H

#include <stdbool.h>
#include <stddef.h>

#include "common/error.h"

#define SECRET_HEAP_SIZE ((size_t)1024 * 1024)

/*
 * Sets the memory aside, for OpenSSL's private keys too. Call it once, before anything else in
 * certs/ and before starting a thread. Returns false if the system would not lock it: secrets are
 * then still wiped, but may be swapped out.
 */
bool secret_init(void);

/* Zeroed. Give it back with secret_free(), which takes NULL. */
void *secret_alloc(size_t size, struct error *error);
void secret_free(void *secret, size_t size);

/* Wipes what the functions that the caller has just returned from left on the stack. */
void secret_wipe_stack(void);

/* Fills a buffer with random bytes that are fit for a key. */
int secret_random(void *to, size_t size, struct error *error);

#endif

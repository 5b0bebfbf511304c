/*
 * The report's seven calls. Everything above them is the same on every backend.
 *
 * The daemon makes the first two, the client runtime and the handle the others. Each returns
 * a negative errno value when it fails.
 */
#ifndef KERNEL_SMOD_H
#define KERNEL_SMOD_H

#include <stddef.h>
#include <stdint.h>

#define SMOD_KEY_SIZE 32
#define SMOD_DIGEST_SIZE 32

struct smod_add_info {
	const uint8_t *key;    /* AES-256; the caller wipes it afterwards */
	const uint8_t *digest; /* the associated data */
	const void *ciphertext;
	size_t ciphertext_size;
};

/* Checks the ciphertext (-EBADMSG) and makes the module available. Returns its m_id. */
int smod_add(const struct smod_add_info *info);

/* Forgets the module: its key and every cached copy of its code. */
int smod_remove(int m_id);

#endif

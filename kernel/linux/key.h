/* SPDX-License-Identifier: GPL-2.0-only OR ISC */
/* A module as the kernel holds it: key, ciphertext and, while in use, code. */
#ifndef SMOD_KEY_H
#define SMOD_KEY_H

#include <linux/kref.h>
#include <linux/mutex.h>

#include "uapi/smod.h"

/* For what the caller decides the size of. */
#define SMOD_GFP (GFP_KERNEL_ACCOUNT | __GFP_NOWARN)

struct smod_key {
	struct kref ref;
	size_t size; /* of the plaintext */
	u8 digest[SMOD_ASSOCIATED_SIZE];
	bool wiped;

	struct mutex lock; /* for the rest, and for setting wiped */
	struct crypto_aead *cipher; /* has the only copy of the key */
	u8 *ciphertext;
	u8 *plaintext; /* whole pages; constant while it has users */
	unsigned long plaintext_users;
};

/* Checks the ciphertext. Returns one reference, or an ERR_PTR. */
struct smod_key *smod_key_new(const struct smod_add_args *args);
struct smod_key *smod_key_get(struct smod_key *key);
void smod_key_put(struct smod_key *key);

/* After this nobody new gets the plaintext. */
void smod_key_wipe(struct smod_key *key);

/* The first user decrypts, and the last wipes. Only a user may share. */
int smod_key_use_plaintext(struct smod_key *key);
void smod_key_share_plaintext(struct smod_key *key);
void smod_key_leave_plaintext(struct smod_key *key);

/* How many keys, and how many plaintexts, there are. */
extern atomic_t smod_key_count, smod_plaintext_count;

#endif

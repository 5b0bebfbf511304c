/* Encrypts into the registry and decrypts out of it, under the host key. For worker threads. */
#ifndef SMODD_VAULT_H
#define SMODD_VAULT_H

#include "common/file.h"
#include "registry/secrets.h"
#include "smodd/daemon.h"

/* Stores plaintext under a fresh key, bound to the digest. Returns the secret's id. */
int64_t vault_store(struct daemon *daemon, struct registry *registry,
		    const struct mapping *plaintext, const uint8_t *digest, struct error *error);

/*
 * The rest must run on the writing lane or outside a transaction: an older view of the registry
 * may hold seals for a host key that has been rotated since.
 */

/* Unseals a secret's key, gives it to smod_add(), and wipes it. Returns the m_id. */
int vault_add_module(struct daemon *daemon, struct registry *registry, int64_t secret,
		     struct error *error);

/* The same with keyring_add() on any backend, for when the daemon itself needs the plaintext. */
int vault_add_locally(struct daemon *daemon, struct registry *registry, int64_t secret,
		      struct error *error);

/* Returns a secret's plaintext as a sealed memory file, which the caller closes. */
int vault_open(struct daemon *daemon, struct registry *registry, int64_t secret,
	       struct error *error);

#endif

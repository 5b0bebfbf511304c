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

/* For when the daemon itself needs plaintext, on any backend. It stays in locked memory. */
struct plaintext {
	int m_id;
	struct mapping bytes;
};

#define AUTO_PLAINTEXT CLEANUP(plaintext_close)

/* Secret 0 is empty. */
int plaintext_open(struct daemon *daemon, struct registry *registry, int64_t secret,
		   struct plaintext *plaintext, struct error *error);
void plaintext_close(struct plaintext *plaintext);

/* The same for a ciphertext from elsewhere. */
int vault_decrypt(const uint8_t *key, const uint8_t *digest, const struct mapping *ciphertext,
		  struct plaintext *plaintext, struct error *error);

/* Is this the id of the host key, or of an earlier one that is still kept? For the writing lane. */
bool vault_is_host(struct daemon *daemon, const char *key_id);

/* Opens a seal with such a key. */
uint8_t *vault_unseal_as(struct daemon *daemon, const char *key_id, const struct mapping *seal,
			 struct error *error);

/* Returns a secret's plaintext as a sealed memory file, which the caller closes. */
int vault_open(struct daemon *daemon, struct registry *registry, int64_t secret,
	       struct error *error);

#endif

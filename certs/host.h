/*
 * The host's identity, and its files in the state folder.
 *
 * The registry records the certificate that its keys are sealed to, and so decides which key is
 * the host's. host.crt is a copy for people.
 */
#ifndef CERTS_HOST_H
#define CERTS_HOST_H

#include <stdbool.h>

#include "certs/identity.h"
#include "common/error.h"

struct host_place {
	const char *state_dir;
	const char *key_uri; /* NULL for host.key in the state folder */
};

/*
 * Opens the key that belongs to the recorded certificate, finishing a rotation that was cut
 * short. A missing or wrong key is an error. Only for a new registry is recorded NULL: a key is
 * then made if there is none, and the caller records identity_certificate().
 */
struct identity *host_open(const struct host_place *place, const char *recorded,
			   struct error *error);

/*
 * A rotation is three steps, and a kill between any two loses nothing: host_rotation_begin(), one
 * transaction that reseals every key and records the new certificate, and host_rotation_finish().
 * The new key is the one at new_uri, or else a fresh one that is to become host.key.
 */
struct identity *host_rotation_begin(const char *state_dir, const struct identity *current,
				     const char *new_uri, struct error *error);
int host_rotation_finish(const char *state_dir, const struct identity *next, struct error *error);

/* Is it host.key, and not a key that the administrator keeps elsewhere? */
bool host_key_in_state_folder(const struct identity *identity);

/* A key that was host.key before a rotation, by its id. ERROR_NOT_FOUND if it is not kept. */
bool host_has_retired(const char *state_dir, const char *key_id);
struct identity *host_open_retired(const char *state_dir, const char *key_id, struct error *error);

#endif

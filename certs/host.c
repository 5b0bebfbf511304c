#include "certs/host.h"

#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "certs/internal.h"
#include "certs/seal.h"
#include "certs/secret.h"
#include "common/file.h"
#include "common/format.h"

#define KEY_NAME "host.key"
#define NEXT_KEY_NAME "host.key.next"
#define CERTIFICATE_NAME "host.crt"
#define RETIRED_NAME "retired"

struct paths {
	const char *folder;
	char key[PATH_MAX], next_key[PATH_MAX], certificate[PATH_MAX], retired[PATH_MAX];
};

static int join(char path[PATH_MAX], const char *folder, const char *name, const char *suffix,
		struct error *error)
{
	if (snprintf(path, PATH_MAX, "%s/%s%s", folder, name, suffix) >= PATH_MAX)
		return error_set(error, ERROR_LIMIT, "the state folder's path is too long");
	return 0;
}

static int paths_make(struct paths *paths, const char *folder, struct error *error)
{
	paths->folder = folder;
	if (join(paths->key, folder, KEY_NAME, "", error) < 0 ||
	    join(paths->next_key, folder, NEXT_KEY_NAME, "", error) < 0 ||
	    join(paths->certificate, folder, CERTIFICATE_NAME, "", error) < 0)
		return -1;
	return join(paths->retired, folder, RETIRED_NAME, "", error);
}

static int retired_path(char path[PATH_MAX], const struct paths *paths, const char *certificate,
			struct error *error)
{
	char id[DIGEST_TEXT_SIZE];

	if (certificate_key_id(certificate, id, error) < 0)
		return -1;
	return join(path, paths->retired, id, ".key", error);
}

/* Any doubt counts as there, so that a key is never made over one that is merely unreadable. */
static bool missing(const char *path)
{
	struct stat status;

	return lstat(path, &status) < 0 && errno == ENOENT;
}

static bool same_file(const char *one, const char *other)
{
	struct stat first, second;

	return stat(one, &first) == 0 && stat(other, &second) == 0 &&
	       first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static struct identity *create_key(const char *path, struct error *error)
{
	struct identity *identity = identity_generate(error);
	size_t size = 0;
	char *pem = identity ? identity_private_pem(identity, &size, error) : NULL;

	if (!pem || file_replace(path, pem, size, 0600, error) < 0) {
		identity_free(identity);
		identity = NULL;
	}
	secret_free(pem, size);
	return identity;
}

/* Loads a key that nothing is sealed to yet. */
static struct identity *adopt_key(const char *uri, struct error *error)
{
	struct identity *identity = identity_load(uri, NULL, error);

	if (identity && seal_try(identity, error) < 0) {
		identity_free(identity);
		return NULL;
	}
	return identity;
}

static int write_certificate(const struct paths *paths, const struct identity *identity,
			     struct error *error)
{
	const char *pem = identity_certificate(identity);
	AUTO_BUFFER struct buffer present = {0};

	/* Writing only what has changed lets the daemon start on a full disk. */
	if (file_read(paths->certificate, &present, error) == 0 &&
	    strcmp(buffer_text(&present), pem) == 0)
		return 0;
	return file_replace(paths->certificate, pem, strlen(pem), 0644, error);
}

/* Moves host.key aside. Backups made before the rotation still need it. */
static int retire_key(const struct paths *paths, struct error *error)
{
	struct identity *old;
	char path[PATH_MAX];
	int result;

	if (missing(paths->key))
		return 0;
	old = identity_load(paths->key, NULL, error);
	if (!old)
		return -1;
	result = retired_path(path, paths, identity_certificate(old), error);
	identity_free(old);
	if (result < 0)
		return -1;
	if ((mkdir(paths->retired, 0700) < 0 && errno != EEXIST) || rename(paths->key, path) < 0)
		return error_system(error, "cannot move %s to %s", paths->key, path);
	return file_sync_folder(path, error);
}

static int promote_next_key(const struct paths *paths, struct error *error)
{
	if (retire_key(paths, error) < 0)
		return -1;
	if (rename(paths->next_key, paths->key) < 0)
		return error_system(error, "cannot move %s to %s", paths->next_key, paths->key);
	return file_sync_folder(paths->key, error);
}

/* Finishes a rotation whose transaction was committed. Any other next key stays. */
static int settle_rotation(const struct paths *paths, const char *recorded, struct error *error)
{
	struct identity *next;

	if (missing(paths->next_key))
		return 0;
	next = identity_load(paths->next_key, recorded, error);
	if (next) {
		identity_free(next);
		return promote_next_key(paths, error);
	}
	return error->kind == ERROR_CONFLICT ? 0 : -1;
}

static struct identity *open_recorded(const struct paths *paths, const char *uri,
				      const char *recorded, struct error *error)
{
	struct identity *identity;

	if (settle_rotation(paths, recorded, error) < 0)
		return NULL;
	unlink(paths->next_key);
	if (!uri && missing(paths->key)) {
		error_set(
			error, ERROR_NOT_FOUND,
			"the host key %s is missing, and the registry is sealed to it; put it back, or say where it is with --host-key",
			paths->key);
		return NULL;
	}
	identity = identity_load(uri ? uri : paths->key, recorded, error);
	if (!identity && error->kind == ERROR_CONFLICT)
		error_set(
			error, ERROR_CONFLICT,
			"wrong host key: the registry in %s is sealed to another key than %s; put the right one back, or say where it is with --host-key",
			paths->folder, uri ? "the one that --host-key names" : paths->key);
	return identity;
}

/*
 * OpenSSL loads each kind of algorithm at its first use, and if memory is short just then, goes
 * without it for good. So use them all now, with a key that no slow token holds.
 */
static int load_algorithms(struct error *error)
{
	struct identity *sample = identity_generate(error);
	int result = sample ? seal_try(sample, error) : -1;

	identity_free(sample);
	return result;
}

struct identity *host_open(const struct host_place *place, const char *recorded,
			   struct error *error)
{
	struct identity *identity;
	struct paths paths;

	if (paths_make(&paths, place->state_dir, error) < 0 || load_algorithms(error) < 0)
		return NULL;
	if (recorded)
		identity = open_recorded(&paths, place->key_uri, recorded, error);
	else if (!place->key_uri && missing(paths.key))
		identity = create_key(paths.key, error);
	else
		identity = adopt_key(place->key_uri ? place->key_uri : paths.key, error);
	if (!identity || write_certificate(&paths, identity, error) < 0) {
		identity_free(identity);
		return NULL;
	}
	identity->is_host_key_file = !place->key_uri || same_file(place->key_uri, paths.key);
	return identity;
}

bool host_key_in_state_folder(const struct identity *identity)
{
	return identity->is_host_key_file;
}

static struct identity *next_key_elsewhere(const struct identity *current, const char *uri,
					   struct error *error)
{
	struct identity *next = adopt_key(uri, error);

	if (next && EVP_PKEY_eq(X509_get0_pubkey(next->certificate),
				X509_get0_pubkey(current->certificate)) == 1) {
		error_set(error, ERROR_CONFLICT, "that is the host key already; name another");
		identity_free(next);
		return NULL;
	}
	return next;
}

struct identity *host_rotation_begin(const char *state_dir, const struct identity *current,
				     const char *new_uri, struct error *error)
{
	struct identity *next;
	struct paths paths;

	if (paths_make(&paths, state_dir, error) < 0 ||
	    settle_rotation(&paths, current->certificate_pem, error) < 0)
		return NULL;
	if (new_uri)
		return next_key_elsewhere(current, new_uri, error);
	if (!current->is_host_key_file) {
		error_set(
			error, ERROR_CONFLICT,
			"the host key is kept outside the state folder; make a new key there, and name it with --to");
		return NULL;
	}
	/* A commit that reported failure may have reached the disk, so its key must not go. */
	next = missing(paths.next_key) ? create_key(paths.next_key, error)
				       : identity_load(paths.next_key, NULL, error);
	if (next)
		next->is_host_key_file = true;
	return next;
}

int host_rotation_finish(const char *state_dir, const struct identity *next, struct error *error)
{
	struct paths paths;

	if (paths_make(&paths, state_dir, error) < 0 ||
	    (next->is_host_key_file ? promote_next_key : retire_key)(&paths, error) < 0)
		return -1;
	return write_certificate(&paths, next, error);
}

/* The id may come from a stranger. */
static int find_retired(char path[PATH_MAX], const char *state_dir, const char *key_id,
			struct error *error)
{
	uint8_t digest[DIGEST_SIZE];
	struct paths paths;

	if (!hex_decode(digest, sizeof(digest), key_id))
		return error_set(error, ERROR_INVALID, "that is no key's id");
	if (paths_make(&paths, state_dir, error) < 0 ||
	    join(path, paths.retired, key_id, ".key", error) < 0)
		return -1;
	return missing(path) ? error_set(error, ERROR_NOT_FOUND, "%s is not there", path) : 0;
}

bool host_has_retired(const char *state_dir, const char *key_id)
{
	char path[PATH_MAX];
	struct error ignored;

	return find_retired(path, state_dir, key_id, &ignored) == 0;
}

struct identity *host_open_retired(const char *state_dir, const char *key_id, struct error *error)
{
	char path[PATH_MAX];

	return find_retired(path, state_dir, key_id, error) < 0 ? NULL
								: identity_load(path, NULL, error);
}

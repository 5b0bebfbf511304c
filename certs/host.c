#include "certs/host.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "certs/seal.h"
#include "certs/secret.h"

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

static int sync_folder(const char *folder, struct error *error)
{
	int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int result = fd < 0 || fsync(fd) < 0 ? error_system(error, "cannot sync %s", folder) : 0;

	if (fd >= 0)
		close(fd);
	return result;
}

static int replace(const struct paths *paths, const char *path, const char *bytes, size_t size,
		   mode_t mode, struct error *error)
{
	char temporary[PATH_MAX];
	int fd, result = 0;

	if (join(temporary, paths->folder, "host", ".tmp", error) < 0)
		return -1;
	unlink(temporary);
	fd = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
	errno = fd < 0 ? errno : ENOSPC;
	if (fd < 0 || write(fd, bytes, size) != (ssize_t)size || fsync(fd) < 0 ||
	    rename(temporary, path) < 0) {
		result = error_system(error, "cannot write %s", path);
		unlink(temporary);
	}
	if (fd >= 0)
		close(fd);
	return result < 0 ? -1 : sync_folder(paths->folder, error);
}

static struct identity *create_key(const struct paths *paths, const char *path, struct error *error)
{
	struct identity *identity = identity_generate(error);
	size_t size = 0;
	char *pem = identity ? identity_private_pem(identity, &size, error) : NULL;

	if (!pem || replace(paths, path, pem, size, 0600, error) < 0) {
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

static bool file_holds(const char *path, const char *text)
{
	FILE *file = fopen(path, "re");
	bool same;

	if (!file)
		return false;
	while (*text && getc(file) == (unsigned char)*text)
		text++;
	same = !*text && getc(file) == EOF;
	(void)fclose(file);
	return same;
}

static int write_certificate(const struct paths *paths, const struct identity *identity,
			     struct error *error)
{
	const char *pem = identity_certificate(identity);

	/* Writing only what has changed lets the daemon start on a full disk. */
	if (file_holds(paths->certificate, pem))
		return 0;
	return replace(paths, paths->certificate, pem, strlen(pem), 0644, error);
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
	return sync_folder(paths->retired, error);
}

static int promote_next_key(const struct paths *paths, struct error *error)
{
	if (retire_key(paths, error) < 0)
		return -1;
	if (rename(paths->next_key, paths->key) < 0)
		return error_system(error, "cannot move %s to %s", paths->next_key, paths->key);
	return sync_folder(paths->folder, error);
}

/* Finishes a rotation whose transaction was committed, and forgets one whose was not. */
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
	if (error->kind != ERROR_CONFLICT)
		return -1;
	unlink(paths->next_key);
	return 0;
}

static struct identity *open_recorded(const struct paths *paths, const char *uri,
				      const char *recorded, struct error *error)
{
	struct identity *identity;

	if (settle_rotation(paths, recorded, error) < 0)
		return NULL;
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

struct identity *host_open(const struct host_place *place, const char *recorded,
			   struct error *error)
{
	struct identity *identity;
	struct paths paths;

	if (paths_make(&paths, place->state_dir, error) < 0)
		return NULL;
	if (recorded)
		identity = open_recorded(&paths, place->key_uri, recorded, error);
	else if (!place->key_uri && missing(paths.key))
		identity = create_key(&paths, paths.key, error);
	else
		identity = adopt_key(place->key_uri ? place->key_uri : paths.key, error);
	if (identity && write_certificate(&paths, identity, error) < 0) {
		identity_free(identity);
		return NULL;
	}
	return identity;
}

struct identity *host_rotation_begin(const char *state_dir, const char *new_uri,
				     struct error *error)
{
	struct paths paths;

	if (new_uri)
		return adopt_key(new_uri, error);
	if (paths_make(&paths, state_dir, error) < 0)
		return NULL;
	/* A commit that reported failure may have reached the disk, so its key must not go. */
	if (!missing(paths.next_key))
		return identity_load(paths.next_key, NULL, error);
	return create_key(&paths, paths.next_key, error);
}

int host_rotation_finish(const char *state_dir, const char *new_uri, const struct identity *next,
			 struct error *error)
{
	struct paths paths;

	if (paths_make(&paths, state_dir, error) < 0 ||
	    (new_uri ? retire_key(&paths, error) : promote_next_key(&paths, error)) < 0)
		return -1;
	return write_certificate(&paths, next, error);
}

struct identity *host_open_retired(const char *state_dir, const char *certificate,
				   struct error *error)
{
	struct paths paths;
	char path[PATH_MAX];

	if (paths_make(&paths, state_dir, error) < 0 ||
	    retired_path(path, &paths, certificate, error) < 0)
		return NULL;
	if (missing(path)) {
		error_set(error, ERROR_NOT_FOUND, "%s is not there", path);
		return NULL;
	}
	return identity_load(path, certificate, error);
}

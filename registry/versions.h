/* Modules and their versions. A name may be spelled in any way that name_key() allows. */
#ifndef REGISTRY_VERSIONS_H
#define REGISTRY_VERSIONS_H

#include <jansson.h>
#include <sys/types.h>

#include "common/bounds.h"
#include "common/file.h"
#include "registry/name.h"
#include "registry/secrets.h"

struct version {
	int64_t id, module, secret;
	char name[NAME_SIZE];
	uint32_t number;
	uint32_t function_count; /* of every kind */
	uint8_t digest[REGISTRY_DIGEST_SIZE];
	bool revoked, isolated, licensed, packaged;
	char reason[LIMIT_REASON_SIZE + 1];
};

static inline const char *versions_mode(bool isolated)
{
	return isolated ? "isolated" : "shared";
}

/* These fail with ERROR_NOT_FOUND. Number 0 means the newest. */
int versions_find(struct registry *registry, const char *name, uint32_t number,
		  struct version *version, struct error *error);

/* The newest that is active; if none is, the newest. */
int versions_find_active(struct registry *registry, const char *name, struct version *version,
			 struct error *error);

/* Among versions with these contents: the one with this number, else as above. */
int versions_find_digest(struct registry *registry, const char *name, const uint8_t *digest,
			 uint32_t number, struct version *version, struct error *error);

/* Is this version still there, unchanged and not revoked? Returns 1, 0 or -1. */
int versions_usable(struct registry *registry, int64_t id, const uint8_t *digest,
		    struct error *error);

struct new_version {
	const char *name;
	uint32_t number; /* 0 for the next */
	const char *source, *soname;
	uid_t uid;
	uint8_t digest[REGISTRY_DIGEST_SIZE];
	struct mapping manifest, stub;
	const json_t *functions; /* the manifest's */
	size_t image_size;
	bool isolated;
	bool is_packaged;     /* its licensor may then change, and makes no new version */
	const char *licensor; /* a key's id, or NULL */
};

/* The number of a version that is already exactly this one, or 0. */
int64_t versions_twin(struct registry *registry, const struct new_version *new,
		      struct error *error);

/* A number that is or once was in use is ERROR_CONFLICT. */
int versions_add(struct registry *registry, const struct new_version *new, int64_t secret,
		 struct version *added, struct error *error);

/* Returns whether anything changed. A revocation without a reason keeps an earlier one. */
int versions_set_revoked(struct registry *registry, const struct version *version, bool revoked,
			 const char *reason, struct error *error);

/* Deletes all that belongs to it, and retires its number. */
int versions_remove(struct registry *registry, const struct version *version, struct error *error);

int versions_manifest(struct registry *registry, int64_t id, struct buffer *manifest,
		      struct error *error);
int versions_stub(struct registry *registry, int64_t id, struct buffer *stub, struct error *error);

/* Fails with ERROR_DENIED, and the reason, if the version is revoked. */
int versions_check_active(const struct version *version, struct error *error);

/* These give the socket's type Version, which the caller releases. name may be NULL, for all. */
json_t *versions_describe(struct registry *registry, int64_t id, struct error *error);
json_t *versions_list(struct registry *registry, const char *name, struct error *error);

/*
 * Of shared objects: "id", "name", "version", "digest" and "policy", for the default and each
 * other.
 */
json_t *versions_stubs(struct registry *registry, struct error *error);

/* An object with the numbers of "modules", "versions" and "revoked" versions. */
json_t *versions_totals(struct registry *registry, struct error *error);

#endif

/*
 * A version's policies. Each name has a numbered list of revisions that only grows; its last one
 * is in force, unless that is a removal.
 */
#ifndef REGISTRY_POLICIES_H
#define REGISTRY_POLICIES_H

#include "registry/versions.h"

/* One revision that is not a removal. */
struct stored_policy {
	uint32_t revision;
	int64_t contents;
	uint8_t digest[REGISTRY_DIGEST_SIZE]; /* of the contents */
	int64_t code, hook;		      /* secrets, or 0 */
};

/* Revision 0 is the one in force. Fails with ERROR_NOT_FOUND. */
int policies_find(struct registry *registry, const struct version *version, const char *name,
		  uint32_t revision, struct stored_policy *policy, struct error *error);

/*
 * The vendor's policy that applies under a license's policy, which may be "": the one of that name,
 * or else the default. Returns 1 and its name, or 0 if there is none.
 */
int policies_find_ceiling(struct registry *registry, const struct version *version,
			  const char *wanted, char name[NAME_SIZE], struct stored_policy *policy,
			  struct error *error);

/* The contents, past or present, whose digest begins with these bytes; 0 if there are none. */
int64_t policies_find_contents(struct registry *registry, const struct version *version,
			       const void *prefix, size_t size, struct error *error);

int policies_text(struct registry *registry, int64_t contents, struct buffer *text,
		  struct error *error);
int policies_ruling(struct registry *registry, int64_t contents, struct buffer *ruling,
		    struct error *error);

/* The secret that holds the compiled C++, or 0. */
int64_t policies_hook(struct registry *registry, int64_t contents, struct error *error);

struct new_policy {
	struct mapping text, ruling;
	bool permissive;
	uint8_t digest[REGISTRY_DIGEST_SIZE];
	int64_t code, hook;
};

/* Each of these appends a revision. */
int policies_add(struct registry *registry, const struct version *version, const char *name,
		 const struct new_policy *new, uid_t uid, struct error *error);
int policies_remove(struct registry *registry, const struct version *version, const char *name,
		    uid_t uid, struct error *error);

/* Undoes the last change that has not been undone. Returns the revision that it went back to. */
int64_t policies_roll_back(struct registry *registry, const struct version *version,
			   const char *name, uid_t uid, struct error *error);

/* The newest other version of the module that has policies, as an id, or 0. */
int64_t policies_other_version(struct registry *registry, const struct version *version,
			       struct error *error);

/* These give the socket's types Policy and Revision. The history's name may be NULL, for all. */
json_t *policies_describe(struct registry *registry, const struct version *version,
			  const char *name, uint32_t revision, struct error *error);
json_t *policies_list(struct registry *registry, const struct version *version,
		      struct error *error);
json_t *policies_history(struct registry *registry, const struct version *version, const char *name,
			 struct error *error);

#endif

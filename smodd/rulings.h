/*
 * The policies that programs have asked for since the last change, checked and ready to hand over.
 */
#ifndef SMODD_RULINGS_H
#define SMODD_RULINGS_H

#include "registry/policies.h"

struct daemon;
struct rulings;

/* NULL if there is no memory. */
struct rulings *rulings_new(void);
void rulings_clear(struct rulings *rulings);
void rulings_free(struct rulings *rulings); /* the workers must be idle */

/* Has its top bit set, and is the same for the same contents, even in a restored registry. */
uint64_t rulings_serial(const struct stored_policy *policy);

struct cached_ruling {
	int fd; /* a sealed memory file */
	struct mapping bytes;
};

/* The result lasts until rulings_clear(). A ruling that is not valid is ERROR_DAMAGED. */
const struct cached_ruling *rulings_get(struct rulings *rulings, struct registry *registry,
					const struct version *version, uint64_t serial,
					struct error *error);

/*
 * Gets a policy's file for a handle: the ruling, and from the next page on any compiled C++, which
 * is decrypted off the event loop. Calls done exactly once, perhaps before it returns, with a
 * sealed memory file that lasts for the call, or with an error.
 */
typedef void rulings_done(void *context, int file, const struct error *error);
void rulings_load(struct daemon *daemon, const struct version *version, uint64_t serial,
		  rulings_done *done, void *context);

#endif

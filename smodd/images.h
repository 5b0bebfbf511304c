/* The versions whose keys the backend holds. Call these on the event loop only. */
#ifndef SMODD_IMAGES_H
#define SMODD_IMAGES_H

#include "registry/versions.h"
#include "smodd/daemon.h"

struct images;

/* NULL if there is no memory. */
struct images *images_new(struct daemon *daemon);

/* Retires each, which leaves their programs running. The workers must be idle. */
void images_free(struct images *images);

/* Starts smod_add() for a version, so that its first program need not wait for the host key. */
void images_prepare(struct images *images, const struct version *version);

/*
 * Calls done exactly once, perhaps before it returns: with an image (see kernel/backend.h)
 * that lasts for the call, or with an error.
 */
typedef void images_done(void *context, int image, const struct error *error);
void images_get(struct images *images, const struct version *version, images_done *done,
		void *context);

/* Calls smod_remove() for those that have been revoked or removed. */
void images_review(struct images *images);

#endif

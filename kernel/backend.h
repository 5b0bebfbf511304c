/*
 * The daemon's view of a backend. Any thread may make these calls; each returns a negative errno
 * value when it fails. An image is a descriptor from which a handle maps a module's plaintext. The
 * caller closes it, and can't count on reading it.
 */
#ifndef KERNEL_BACKEND_H
#define KERNEL_BACKEND_H

#include <stdbool.h>
#include <sys/types.h>

#include "common/error.h"
#include "kernel/smod.h"

struct backend {
	const char *name;
	const char *runtime, *handle; /* files in the private folder */

	int (*add)(const struct smod_add_info *info);
	int (*remove)(int m_id);
	/* Like remove, but leaves the module's sessions and images alone. */
	int (*retire)(int m_id);

	/* The second fails with -EAGAIN where the first would take long. */
	int (*image)(int m_id);
	int (*cached_image)(int m_id);
	/* An image that begins with these bytes, and has the plaintext from the next page on. */
	int (*image_after)(int m_id, const void *preamble, size_t size);
	/* Is the plaintext kept out of swap? */
	bool (*is_locked)(int m_id);

	/* Returns a new session's memory descriptor, for its client and its handle. */
	int (*start_session)(pid_t client, pid_t handle, const int *images, size_t count);
};

extern const struct backend backend_user;

/* The one in use, which smod_add() and smod_remove() go to. At first it is backend_user. */
extern const struct backend *backend;

/* name is auto, kernel or user. Call it once, before there are threads. */
int backend_choose(const char *name, uid_t handle_uid, struct error *error);

#endif

/*
 * The public files that callers are given: stubs, manifests and policies. Everyone gets the same
 * memory file, so that asking again and again can't fill memory in the daemon's name. Any thread
 * may call these.
 */
#ifndef SMODD_HANDOUTS_H
#define SMODD_HANDOUTS_H

#include "common/varlink.h"

struct handouts;

/* NULL if there is no memory. */
struct handouts *handouts_new(void);
void handouts_clear(struct handouts *handouts);
void handouts_free(struct handouts *handouts);

struct registry;

/* A row's part. The digest tells it from one with the same id in a registry that was replaced. */
struct handout {
	const char *field;
	int64_t id;
	const uint8_t *digest;
	int (*read)(struct registry *registry, int64_t id, struct buffer *bytes,
		    struct error *error);
};

/* Attaches it to a message under its field, with a file offset of its own. */
int handouts_attach(struct handouts *handouts, struct registry *registry,
		    const struct handout *handout, struct message *message, struct error *error);

#endif

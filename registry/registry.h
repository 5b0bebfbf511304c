/*
 * The registry: one SQLite file, which docs/registry.md describes. A struct registry is one
 * connection, for one thread at a time. Readers never wait for a writer.
 */
#ifndef REGISTRY_REGISTRY_H
#define REGISTRY_REGISTRY_H

#include "common/buffer.h"
#include "common/error.h"

#define REGISTRY_FILE "registry.db"

struct registry;

enum registry_access {
	REGISTRY_READ,
	REGISTRY_WRITE,
};

/*
 * Opening for writing makes the file if it is missing, and brings an old one up to date; do that
 * first. A file that is no registry, or is from a newer release, is refused untouched.
 */
struct registry *registry_open(const char *path, enum registry_access access, struct error *error);
void registry_close(struct registry *registry);

#define AUTO_REGISTRY CLEANUP(registry_close_and_clear)

static inline void registry_close_and_clear(struct registry **registry)
{
	registry_close(TAKE(*registry));
}

/* Starts a transaction. One for reading sees the registry as it was at one moment. */
int registry_begin(struct registry *registry, enum registry_access access, struct error *error);

/* Commits durably unless result is negative, and else rolls back. Returns result, or -1. */
int registry_end(struct registry *registry, int result, struct error *error);

/* Empties the write-ahead log, where deleted bytes linger. Call it outside a transaction. */
int registry_scrub(struct registry *registry, struct error *error);

/* The certificate that the keys are sealed to, as PEM. A new registry has none. */
int registry_certificate(struct registry *registry, struct buffer *pem, struct error *error);
int registry_set_certificate(struct registry *registry, const char *pem, struct error *error);

#endif

/* The ar format: reads GNU, BSD and thin archives, and writes GNU ones with a symbol index. */
#ifndef REPOTOOL_IMPORT_ARCHIVE_H
#define REPOTOOL_IMPORT_ARCHIVE_H

#include <stdbool.h>

#include "common/error.h"
#include "common/pool.h"

struct archive_reader {
	const uint8_t *bytes;
	size_t size, next;
	bool thin;
	const char *long_names;
	size_t long_names_size;
};

struct archive_entry {
	const char *name;
	size_t offset;	      /* of its header */
	const uint8_t *bytes; /* NULL in a thin archive, where the name is a path */
	size_t size;
	size_t origin; /* if not 0, the path is an archive, and this the member's offset in it */
};

/* False if the bytes do not start as an archive does. */
bool archive_open(struct archive_reader *reader, const uint8_t *bytes, size_t size);

/* Returns 1 with the next member, 0 at the end, or -1. The name is in the pool. */
int archive_next(struct archive_reader *reader, struct pool *pool, struct archive_entry *entry,
		 struct error *error);

/* Starts out zeroed but for the pool. */
struct archive_writer {
	struct pool *pool;
	struct pool_bytes members, long_names, symbol_names;
	size_t *symbol_members; /* for each symbol, its member's offset in members */
	size_t symbol_count;
};

/* Says that the member that is added next defines this symbol. */
void archive_add_symbol(struct archive_writer *writer, const char *name);
void archive_add_member(struct archive_writer *writer, const char *name, const void *bytes,
			size_t size);
void archive_write(const struct archive_writer *writer, struct pool *pool, struct pool_bytes *out);

#endif

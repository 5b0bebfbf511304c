/*
 * The names in a dynamically linked x86-64 file: its own, and those of the libraries that it needs.
 */
#ifndef COMMON_SHARED_OBJECT_H
#define COMMON_SHARED_OBJECT_H

#include "common/words.h"

struct shared_object {
	const char *soname;  /* NULL if it has none */
	size_t soname_entry; /* the offset of its Elf64_Dyn in the file */
	struct words needed;
};

/* False for any other kind of file. The names are copied into the pool. */
bool shared_object_parse(struct pool *pool, const uint8_t *bytes, size_t size,
			 struct shared_object *object);
bool shared_object_read(struct pool *pool, const char *path, struct shared_object *object);

#endif

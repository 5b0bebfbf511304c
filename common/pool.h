/*
 * Memory for a command that does one job and ends: everything in a pool is freed together.
 *
 * Nothing here fails. When memory runs out the process ends with a message and status 1, so the
 * daemon must not use a pool.
 */
#ifndef COMMON_POOL_H
#define COMMON_POOL_H

#include <stddef.h>
#include <stdint.h>

/* Starts out zeroed. */
struct pool {
	struct pool_block *blocks;
};

/* Frees everything; the pool can be used again. */
void pool_clear(struct pool *pool);

/* Returns the pointer, or ends the process if another allocator has returned NULL. */
void *pool_require(void *pointer) __attribute__((returns_nonnull));

/* Zeroed. */
void *pool_alloc(struct pool *pool, size_t count, size_t size) __attribute__((returns_nonnull));

/* A copy with a NUL after it. */
void *pool_copy(struct pool *pool, const void *bytes, size_t size) __attribute__((returns_nonnull));

char *pool_format(struct pool *pool, const char *format, ...)
	__attribute__((format(printf, 2, 3), returns_nonnull));

/* Makes room for element number count, in an array that is NULL or came from here. */
void *pool_extend(struct pool *pool, void *array, size_t count, size_t size)
	__attribute__((returns_nonnull));

/* Appends a value to an array, which may move. */
#define POOL_PUSH(pool, array, count, ...)                                        \
	((array) = pool_extend(pool, array, count, sizeof(__typeof__(*(array)))), \
	 (array)[count] = (__VA_ARGS__), (void)(count)++)

/* A growing run of bytes. Starts out zeroed. */
struct pool_bytes {
	uint8_t *data;
	size_t size, capacity;
};

/* Appends the bytes, or zeros if they are NULL. Returns the offset at which they start. */
size_t pool_append(struct pool *pool, struct pool_bytes *to, const void *bytes, size_t size);

/* Appends zeros up to a multiple of the alignment. Returns the new size. */
size_t pool_align(struct pool *pool, struct pool_bytes *to, size_t alignment);

#endif

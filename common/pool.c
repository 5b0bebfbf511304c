#include "common/pool.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_CAPACITY 4

struct pool_block {
	struct pool_block *next, *previous;
	max_align_t bytes[];
};

void pool_clear(struct pool *pool)
{
	while (pool->blocks) {
		struct pool_block *next = pool->blocks->next;

		free(pool->blocks);
		pool->blocks = next;
	}
}

void *pool_require(void *pointer)
{
	if (pointer)
		return pointer;
	(void)fprintf(stderr, "%s: out of memory\n", program_invocation_short_name);
	exit(EXIT_FAILURE);
}

static void *resize(struct pool *pool, void *old, size_t count, size_t size)
{
	struct pool_block *block = old ? (struct pool_block *)old - 1 : NULL;
	size_t total;

	if (__builtin_mul_overflow(count, size, &total) ||
	    __builtin_add_overflow(total, sizeof(*block), &total))
		return pool_require(NULL);
	block = pool_require(realloc(block, total));
	if (!old) {
		block->next = pool->blocks;
		block->previous = NULL;
	}
	if (block->next)
		block->next->previous = block;
	if (block->previous)
		block->previous->next = block;
	else
		pool->blocks = block;
	return block->bytes;
}

void *pool_alloc(struct pool *pool, size_t count, size_t size)
{
	return memset(resize(pool, NULL, count, size), 0, count * size);
}

void *pool_copy(struct pool *pool, const void *bytes, size_t size)
{
	char *copy = resize(pool, NULL, size + 1, 1);

	if (size)
		memcpy(copy, bytes, size);
	copy[size] = '\0';
	return copy;
}

char *pool_format(struct pool *pool, const char *format, ...)
{
	va_list arguments;
	char *text, *copy;
	int length;

	va_start(arguments, format);
	length = vasprintf(&text, format, arguments);
	va_end(arguments);
	copy = pool_copy(pool, pool_require(length < 0 ? NULL : text), (size_t)length);
	free(text);
	return copy;
}

void *pool_extend(struct pool *pool, void *array, size_t count, size_t size)
{
	/* The capacity is not stored: it is the next power of two. */
	if (!array)
		return resize(pool, NULL, FIRST_CAPACITY, size);
	if (count >= FIRST_CAPACITY && (count & (count - 1)) == 0)
		return resize(pool, array, 2 * count, size);
	return array;
}

size_t pool_append(struct pool *pool, struct pool_bytes *to, const void *bytes, size_t size)
{
	size_t start = to->size;

	if (!to->data || size > to->capacity - start) {
		to->capacity = start + (size > start ? size : start);
		to->data = resize(pool, to->data, to->capacity, 1);
	}
	if (bytes)
		memcpy(to->data + start, bytes, size);
	else
		memset(to->data + start, 0, size);
	to->size += size;
	return start;
}

size_t pool_align(struct pool *pool, struct pool_bytes *to, size_t alignment)
{
	pool_append(pool, to, NULL, (alignment - to->size % alignment) % alignment);
	return to->size;
}

/*
 * A growing buffer and a bounded reader. Both remember their first failure and do nothing after
 * it, so that a writer or a parser checks once, at the end. Numbers are little-endian.
 */
#ifndef COMMON_BUFFER_H
#define COMMON_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/cleanup.h"
#include "common/error.h"

/* All zeros is an empty buffer. Once data is set, a NUL follows its size bytes. */
struct buffer {
	uint8_t *data;
	size_t size, room;
	size_t limit; /* on size; 0 for none */
	int failure;  /* 0, ENOMEM or EFBIG */
};

#define AUTO_BUFFER CLEANUP(buffer_free)

/* Leaves an empty buffer with the same limit. */
void buffer_free(struct buffer *buffer);

/* The same for secrets. Growing moves the bytes, so reserve their room first. */
void buffer_wipe(struct buffer *buffer);

/* Makes room for size more bytes, and returns where they would go, or NULL. */
void *buffer_reserve(struct buffer *buffer, size_t size);

/* Counts size bytes that the caller wrote into reserved room. */
void buffer_commit(struct buffer *buffer, size_t size);

/* Appends size zeros and returns them, or NULL. They move when the buffer grows. */
void *buffer_extend(struct buffer *buffer, size_t size);

void buffer_add(struct buffer *buffer, const void *bytes, size_t size);
void buffer_add_text(struct buffer *buffer, const char *text);
void buffer_add_u32(struct buffer *buffer, uint32_t value);
void buffer_add_u64(struct buffer *buffer, uint64_t value);
void buffer_printf(struct buffer *buffer, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Appends zeros up to a multiple of alignment. */
void buffer_align(struct buffer *buffer, size_t alignment);

/* Removes the first size bytes. */
void buffer_consume(struct buffer *buffer, size_t size);

/* The contents as a C string, which the buffer owns; "" if it is empty. */
const char *buffer_text(const struct buffer *buffer);

/* Reports the first failure, if there was one. */
int buffer_check(const struct buffer *buffer, struct error *error);

/* Borrows its bytes. After a read past the end, every read gives 0 or NULL. */
struct reader {
	const uint8_t *next;
	size_t left;
	bool failed;
};

struct reader reader_of(const void *bytes, size_t size);
const void *reader_bytes(struct reader *reader, size_t size);
uint8_t reader_u8(struct reader *reader);
uint16_t reader_u16(struct reader *reader);
uint32_t reader_u32(struct reader *reader);
uint64_t reader_u64(struct reader *reader);

/* A string that ends in a NUL. */
const char *reader_text(struct reader *reader);

#endif

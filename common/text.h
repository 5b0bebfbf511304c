/*
 * Reads a file that a person typed, however their editor saved it: UTF-8, UTF-16 or UTF-32 with
 * or without a byte-order mark, stray Latin-1, and any kind of line end.
 */
#ifndef COMMON_TEXT_H
#define COMMON_TEXT_H

#include <stdbool.h>
#include <stddef.h>

#include "common/error.h"

struct text {
	char *bytes; /* UTF-8 with LF line ends and no mark; the only NUL is the one after it */
	size_t size;
	bool guessed; /* some bytes were not UTF-8, and were taken for Latin-1 */
};

/* Fails with ERROR_INVALID if the bytes are not text. Release the result with text_free(). */
int text_decode(const void *raw, size_t size, struct text *text, struct error *error);

/*
 * The same for a file, or standard input if path is "-". A file of more than limit bytes is
 * ERROR_LIMIT. Every message names the file.
 */
int text_read(const char *path, size_t limit, struct text *text, struct error *error);

void text_free(struct text *text);

#endif

/* Strings from outside and for it: escaping, formatting, and numbers both ways. */
#ifndef COMMON_FORMAT_H
#define COMMON_FORMAT_H

#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * Copies text, writing as \xNN each byte that is no UTF-8 or belongs to a character that could
 * steer a terminal. Cuts it short between characters if room, which counts the NUL, is too small.
 */
void format_escape(char *to, size_t room, const char *text);

/* The same into new memory, which the caller frees. NULL if there is none. */
char *format_escaped(const char *text);

/* A JSON string of any bytes: text that is no UTF-8 is escaped. NULL for NULL or no memory. */
json_t *format_json(const char *text);

/* A formatted string that the caller frees, or NULL if there is no memory. */
char *format_string(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Reads decimal digits and nothing else. False if there is more, or the number exceeds most. */
bool parse_number(const char *text, uint64_t most, uint64_t *number);

/* Writes 2 * size digits and a NUL. */
void hex_encode(char *to, const void *bytes, size_t size);

/* False unless the text is exactly 2 * size digits. */
bool hex_decode(void *to, size_t size, const char *text);

#endif

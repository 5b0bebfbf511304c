#include "common/format.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ESCAPE_SIZE (sizeof("\\xNN") - 1)

static bool steers_terminal(uint32_t code)
{
	return code < 0x20 || (code >= 0x7f && code < 0xa0) ||
	       (code >= 0x2028 && code <= 0x202e) || /* line breaks and changes of direction */
	       (code >= 0x2066 && code <= 0x2069);
}

/* The length of the first character, or 0 if it must be escaped. */
static size_t harmless_length(const unsigned char *text)
{
	static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
	uint32_t code = text[0];
	size_t length = 1;

	if (code >= 0x80) {
		if (code < 0xc0 || code >= 0xf8)
			return 0;
		length = 2 + (size_t)(code >= 0xe0) + (size_t)(code >= 0xf0);
		code &= 0x7fU >> length;
	}
	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	if (code < smallest[length] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
		return 0;
	return steers_terminal(code) ? 0 : length;
}

void format_escape(char *to, size_t room, const char *text)
{
	size_t used = 0;

	while (*text) {
		size_t length = harmless_length((const unsigned char *)text);

		if (used + (length ? length : ESCAPE_SIZE) >= room)
			break;
		if (length) {
			memcpy(to + used, text, length);
			used += length;
			text += length;
		} else {
			to[used] = '\\';
			to[used + 1] = 'x';
			hex_encode(to + used + 2, text++, 1);
			used += ESCAPE_SIZE;
		}
	}
	to[used] = '\0';
}

char *format_escaped(const char *text)
{
	size_t room = strlen(text) * ESCAPE_SIZE + 1;
	char *escaped = malloc(room);

	if (escaped)
		format_escape(escaped, room, text);
	return escaped;
}

json_t *format_json(const char *text)
{
	json_t *string = json_string(text);
	char *escaped;

	if (string || !text)
		return string;
	escaped = format_escaped(text);
	string = json_string(escaped);
	free(escaped);
	return string;
}

char *format_string(const char *format, ...)
{
	va_list arguments;
	char *text;
	int length;

	va_start(arguments, format);
	length = vasprintf(&text, format, arguments);
	va_end(arguments);
	return length < 0 ? NULL : text;
}

bool parse_number(const char *text, uint64_t most, uint64_t *number)
{
	uint64_t value = 0;

	if (!*text)
		return false;
	for (; *text; text++) {
		if (*text < '0' || *text > '9' || __builtin_mul_overflow(value, 10, &value) ||
		    __builtin_add_overflow(value, *text - '0', &value))
			return false;
	}
	*number = value;
	return value <= most;
}

static const char hex_digits[] = "0123456789abcdef";

void hex_encode(char *to, const void *bytes, size_t size)
{
	const uint8_t *from = bytes;

	for (size_t i = 0; i < size; i++) {
		*to++ = hex_digits[from[i] >> 4];
		*to++ = hex_digits[from[i] & 0xf];
	}
	*to = '\0';
}

static uint8_t hex_value(char digit)
{
	return (uint8_t)(digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10);
}

bool hex_decode(void *to, size_t size, const char *text)
{
	uint8_t *bytes = to;

	if (strlen(text) != 2 * size || strspn(text, "0123456789abcdefABCDEF") != 2 * size)
		return false;
	for (size_t i = 0; i < size; i++)
		bytes[i] = (uint8_t)(hex_value(text[2 * i]) << 4 | hex_value(text[2 * i + 1]));
	return true;
}

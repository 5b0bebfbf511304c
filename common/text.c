#include "common/text.h"

#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define DOS_END_OF_FILE 0x1a

/* Without a mark, the zero bytes of the first character, which is ASCII, give the form away. */
static const char *wide_encoding(const uint8_t *raw, size_t size)
{
	if (size < 2)
		return NULL;

	bool little = (raw[0] == 0xff && raw[1] == 0xfe) || (raw[0] && !raw[1]);

	if (size >= 4 && little && !raw[2] && !raw[3])
		return "UTF-32LE";
	if (size >= 4 && !raw[0] && !raw[1] && raw[3])
		return "UTF-32BE";
	if (little)
		return "UTF-16LE";
	if ((raw[0] == 0xfe && raw[1] == 0xff) || (!raw[0] && raw[1]))
		return "UTF-16BE";
	return NULL;
}

static char *narrow(const char *encoding, const void *raw, size_t *size, struct error *error)
{
	size_t left = *size, room = 2 * *size;
	iconv_t converter = iconv_open("UTF-8", encoding);

	if ((intptr_t)converter == -1) {
		error_system(error, "can't convert from %s", encoding);
		return NULL;
	}

	char *result = malloc(room), *in = (char *)raw, *out = result;

	if (!result) {
		error_system(error, "can't hold the text");
	} else if (iconv(converter, &in, &left, &out, &room) == (size_t)-1) {
		error_set(error, ERROR_INVALID,
			  "this starts like %s text but is damaged at byte %zu; save it as UTF-8",
			  encoding, *size - left);
		free(result);
		result = NULL;
	} else {
		*size = (size_t)(out - result);
	}
	iconv_close(converter);
	return result;
}

/* The length of the well-formed UTF-8 sequence here, or 0. */
static size_t sequence_length(const uint8_t *at, size_t left)
{
	if (at[0] < 0x80)
		return 1;

	size_t length = 2 + (at[0] >= 0xe0) + (at[0] >= 0xf0);

	if (at[0] < 0xc2 || at[0] > 0xf4 || length > left)
		return 0;
	for (size_t i = 1; i < length; i++)
		if ((at[i] & 0xc0) != 0x80)
			return 0;
	/* Overlong forms, surrogates, and what lies beyond Unicode. */
	if ((at[0] == 0xe0 && at[1] < 0xa0) || (at[0] == 0xf0 && at[1] < 0x90) ||
	    (at[0] == 0xed && at[1] > 0x9f) || (at[0] == 0xf4 && at[1] > 0x8f))
		return 0;
	return length;
}

static int normalise(const uint8_t *raw, size_t size, struct text *text, struct error *error)
{
	if (memchr(raw, 0, size))
		return error_set(error, ERROR_INVALID,
				 "this is not text (it holds a NUL byte); give a plain text file");
	if (size && raw[size - 1] == DOS_END_OF_FILE)
		size--;

	char *out = malloc(2 * size + 1);

	if (!out)
		return error_system(error, "can't hold the text");
	text->bytes = out;
	for (size_t at = 0; at < size;) {
		size_t length = sequence_length(raw + at, size - at);

		if (!length) {
			*out++ = (char)(0xc0 | raw[at] >> 6);
			*out++ = (char)(0x80 | (raw[at++] & 0x3f));
			text->guessed = true;
		} else if (raw[at] == '\r') {
			/* A file converted twice has CR CR LF, which is still one line end. */
			if (size - at > 2 && !memcmp(raw + at, "\r\r\n", 3))
				at++;
			at += at + 1 < size && raw[at + 1] == '\n' ? 2 : 1;
			*out++ = '\n';
		} else {
			/* Joining files leaves marks in the middle, too. */
			if (length != 3 || memcmp(raw + at, BYTE_ORDER_MARK, 3) != 0)
				out = mempcpy(out, raw + at, length);
			at += length;
		}
	}
	*out = '\0';
	text->size = (size_t)(out - text->bytes);
	return 0;
}

int text_decode(const void *raw, size_t size, struct text *text, struct error *error)
{
	const char *encoding = wide_encoding(raw, size);

	*text = (struct text){0};
	if (!encoding)
		return normalise(raw, size, text, error);

	char *converted = narrow(encoding, raw, &size, error);
	int result = converted ? normalise((const uint8_t *)converted, size, text, error) : -1;

	free(converted);
	return result;
}

int text_read(const char *path, size_t limit, struct text *text, struct error *error)
{
	bool named = strcmp(path, "-") != 0;
	const char *name = named ? path : "standard input";
	FILE *file = named ? fopen(path, "re") : stdin;

	*text = (struct text){0};
	if (!file)
		return error_system(error, "can't open %s", name);

	char *raw = malloc(limit + 1);
	size_t size = raw ? fread(raw, 1, limit + 1, file) : 0;
	int result = 0;

	if (!raw || ferror(file))
		result = error_system(error, "can't read %s", name);
	else if (size > limit)
		result =
			error_set(error, ERROR_LIMIT,
				  "%s is larger than the limit of %zu bytes; is it the right file?",
				  name, limit);
	else if (text_decode(raw, size, text, error) < 0)
		result = error_prefix(error, "%s", name);
	free(raw);
	if (named)
		(void)fclose(file);
	return result;
}

void text_free(struct text *text)
{
	free(text->bytes);
	*text = (struct text){0};
}

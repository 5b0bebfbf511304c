#include "repotool/policy/source.h"

#include <stdarg.h>
#include <string.h>

#include "common/error.h"
#include "common/format.h"

#define EXCERPT_REACH 100 /* bytes of a long line on each side of the place */
#define WARNINGS_SHOWN 100

unsigned source_line(const struct source *source, const char *where)
{
	unsigned line = 1;

	for (const char *at = source->text; at < where; at++)
		line += *at == '\n';
	return line;
}

static bool continues_character(char byte)
{
	return (byte & 0xc0) == 0x80;
}

static unsigned characters(const char *from, const char *to)
{
	unsigned count = 0;

	for (; from < to; from++)
		count += !continues_character(*from);
	return count;
}

/* Returns how many characters it wrote. */
static unsigned show_piece(FILE *to, const char *from, const char *end)
{
	char piece[EXCERPT_REACH + 8], escaped[4 * sizeof(piece)];
	size_t size = 0;

	for (; from < end && size < sizeof(piece) - 1; from++)
		piece[size++] = *from == '\t' ? ' ' : *from;
	piece[size] = '\0';
	format_escape(escaped, sizeof(escaped), piece);
	fputs(escaped, to);
	return characters(escaped, escaped + strlen(escaped));
}

__attribute__((format(printf, 4, 0))) static void show(const struct source *source,
						       const char *where, const char *severity,
						       const char *format, va_list arguments)
{
	const char *start = where, *end = strchrnul(where, '\n');
	char text[ERROR_TEXT_MAX], escaped[4 * ERROR_TEXT_MAX];

	while (start > source->text && start[-1] != '\n')
		start--;
	vsnprintf(text, sizeof(text), format, arguments);
	format_escape(escaped, sizeof(escaped), text);
	fprintf(source->messages, "%s:%u:%u: %s: %s\n    ", source->name,
		source_line(source, where), characters(start, where) + 1, severity, escaped);

	if (where - start > EXCERPT_REACH)
		start = where - EXCERPT_REACH;
	if (end - where > EXCERPT_REACH)
		end = where + EXCERPT_REACH;
	while (start < where && continues_character(*start))
		start++;
	while (continues_character(*end))
		end++;

	unsigned before = show_piece(source->messages, start, where);

	show_piece(source->messages, where, end);
	fprintf(source->messages, "\n    %*s^\n", (int)before, "");
}

int source_error(const struct source *source, const char *where, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	show(source, where, "error", format, arguments);
	va_end(arguments);
	return -1;
}

void source_warn(struct source *source, const char *where, const char *format, ...)
{
	va_list arguments;

	if (source->warnings++ >= WARNINGS_SHOWN) {
		if (source->warnings == WARNINGS_SHOWN + 1)
			fprintf(source->messages, "%s: further warnings are left out\n",
				source->name);
		return;
	}
	va_start(arguments, format);
	show(source, where, "warning", format, arguments);
	va_end(arguments);
}

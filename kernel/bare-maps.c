/* Reads /proc/self/maps without allocating. */
#include "kernel/bare.h"

#include <fcntl.h>
#include <sys/mman.h>

/*
 * Enough for the fields and the beginning of a file's name; the folders are dropped as they come.
 */
#define LINE_KEPT 112

/* Reads a number and the character after it. */
static uint64_t take_number(const char **cursor, unsigned base)
{
	uint64_t value = 0;

	for (;;) {
		char c = *(*cursor)++;

		if (c >= '0' && c <= '9')
			value = value * base + (uint64_t)(c - '0');
		else if (c >= 'a' && c <= 'f')
			value = value * base + (uint64_t)(c - 'a' + 10);
		else
			return value;
	}
}

static void parse(const char *line, struct bare_mapping *mapping)
{
	mapping->span.start = take_number(&line, 16);
	mapping->span.end = take_number(&line, 16);
	mapping->protection = (line[0] == 'r' ? PROT_READ : 0) | (line[1] == 'w' ? PROT_WRITE : 0) |
			      (line[2] == 'x' ? PROT_EXEC : 0);
	mapping->shared = line[3] == 's';
	line += 5;
	mapping->offset = take_number(&line, 16);
	take_number(&line, 16); /* the device */
	take_number(&line, 16);
	mapping->inode = take_number(&line, 10);
	while (*line == ' ')
		line++;
	bare_format(mapping->name, sizeof(mapping->name), "%s", line);
}

int bare_each_mapping(bool (*visit)(void *context, const struct bare_mapping *mapping),
		      void *context)
{
	long file = SYS(open, "/proc/self/maps", O_RDONLY | O_CLOEXEC);
	char chunk[4096] = {0}, line[LINE_KEPT + 2] = {0};
	bool wanted = true;
	size_t used = 0, name = 0;
	long got = 0;

	if (file < 0)
		return (int)file;
	while (wanted && (got = SYS(read, file, chunk, sizeof(chunk))) > 0) {
		for (long i = 0; wanted && i < got; i++) {
			struct bare_mapping mapping;

			if (chunk[i] == '/') {
				name = name ? name : used;
				used = name;
				continue;
			}
			if (chunk[i] != '\n') {
				if (used < LINE_KEPT)
					line[used++] = chunk[i];
				continue;
			}
			line[used] = line[used + 1] = '\0';
			used = name = 0;
			parse(line, &mapping);
			if (mapping.span.end <= USER_END)
				wanted = visit(context, &mapping);
		}
	}
	SYS(close, file);
	return got < 0 ? (int)got : 0;
}

/* Strings for the audit library, which has no C library. */
#ifndef CLIENT_SDK_RUN_TEXT_H
#define CLIENT_SDK_RUN_TEXT_H

#include <sys/mman.h>

#include "kernel/bare.h"
#include "kernel/bootstrap.h"

/* What follows the prefix, or NULL. */
static inline const char *text_after(const char *text, const char *prefix)
{
	for (; *prefix; prefix++, text++)
		if (*text != *prefix)
			return NULL;
	return text;
}

static inline noreturn void text_stop(const char *reason)
{
	char line[128];

	SYS(write, 2, line, bare_format(line, sizeof(line), "smod: %s\n", reason));
	bare_exit(EXIT_NO_SESSION);
}

/* For good, since programs overwrite their environment. Two more NULs follow it. */
static inline char *text_copy(const char *text)
{
	static struct span room;
	size_t length = strlen(text), size = length + 3;

	if (span_size(room) < size) {
		long pages = SYS(mmap, 0, page_up(size), PROT_READ | PROT_WRITE,
				 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

		if (pages < 0)
			text_stop("cannot allocate memory; raise the limit on it");
		room = (struct span){(uint64_t)pages, (uint64_t)pages + page_up(size)};
	}
	room.end -= size;
	return memcpy((char *)room.end, text, length);
}

#endif

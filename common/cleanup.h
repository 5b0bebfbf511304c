/* Variables that release what they hold when they go out of scope. */
#ifndef COMMON_CLEANUP_H
#define COMMON_CLEANUP_H

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define CLEANUP(function) __attribute__((cleanup(function)))
#define AUTO_FREE CLEANUP(free_and_clear)
#define AUTO_CLOSE CLEANUP(close_and_clear)

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline void free_and_clear(void *address_of_pointer)
{
	void **pointer = address_of_pointer;

	free(*pointer);
	*pointer = NULL;
}

/* Accepts -1, and keeps errno. */
static inline void close_and_clear(int *fd)
{
	int saved = errno;

	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	errno = saved;
}

/* These move ownership out of a variable. */
static inline int take_fd(int *fd)
{
	int taken = *fd;

	*fd = -1;
	return taken;
}

#define TAKE(pointer)                                  \
	({                                             \
		__typeof__(pointer) taken = (pointer); \
		(pointer) = NULL;                      \
		taken;                                 \
	})

#endif

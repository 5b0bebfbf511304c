/* Linked into every isolated module, for good. See registry/isolated.h. */
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "registry/isolated.h"

extern void *const __smod_functions[];

static int start_thread(void *(*run)(void *), void *argument)
{
	pthread_t thread;

	return pthread_create(&thread, NULL, run, argument);
}

int main(void)
{
	static const struct isolated_library library = {
		sizeof(library),  __smod_functions, start_thread, fork,
		__errno_location, aligned_alloc,    free,
	};

	/* This program never exits, so nothing would flush a buffer. */
	setvbuf(stdout, NULL, _IONBF, 0);
	((void (*)(const struct isolated_library *))getauxval(ISOLATED_AT_HOST))(&library);
}

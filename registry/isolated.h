/*
 * The image of an isolated module, and what it and a handle expect of each other. Registries keep
 * such images for ever: append fields, and change nothing.
 *
 * It holds an ordinary, dynamically linked program with the library in it, and the shared libraries
 * that the program needs beyond the system's C and C++ ones. The handle starts it as a kernel
 * would, and answers its system calls. Its main() hands over a struct isolated_library.
 */
#ifndef REGISTRY_ISOLATED_H
#define REGISTRY_ISOLATED_H

#include <stddef.h>

#include "registry/image.h"

#define ISOLATED_FILES_MAX 64

struct isolated_image {
	struct image_header header; /* with names and bytes, and no sections */
	struct image_array plan;    /* bytes; see kernel/isolated/plan.h */
	struct image_array files;   /* struct isolated_file; the first is the program */
};

struct isolated_file {
	uint32_t name;		  /* place in the header's bytes */
	struct image_array bytes; /* from the start of a page */
};

/* The entry of the auxiliary vector with the function that main() calls, and that never returns. */
#define ISOLATED_AT_HOST 0x534d4f45

struct isolated_library {
	size_t size; /* of this structure */
	void *const *functions;
	/* These go through the program's C library, which must know of threads and forks. */
	int (*start_thread)(void *(*run)(void *), void *argument);
	int (*fork)(void);
	int *(*errno_location)(void);
	void *(*allocate)(size_t alignment, size_t size);
	void (*release)(void *memory);
};

#endif

/*
 * Starts the module's program. The system's dynamic linker does the work, on files that are not
 * really opened: those of the image, and the system's libraries that the handle already has.
 */
#ifndef HANDLE_ISOLATED_LOADER_H
#define HANDLE_ISOLATED_LOADER_H

#include "smodd/handle/isolated/isolated.h"

/* Takes the descriptor. The program's main() calls started(). */
noreturn void loader_start(const struct isolated_image *image, int image_file,
			   void (*started)(const struct isolated_library *library));

/* Answers a system call on those files, if it is one. */
bool loader_syscall(const struct gate_call *call, long *result);

void loader_finish(void);

#endif

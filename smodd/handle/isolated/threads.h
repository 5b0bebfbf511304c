/* Gives each thread of the module's program a block of the handle's, for its traps and judging. */
#ifndef HANDLE_ISOLATED_THREADS_H
#define HANDLE_ISOLATED_THREADS_H

#include "smodd/handle/isolated/isolated.h"

#define THREADS_MAX 4096
#define THREAD_STACK_SIZE (8UL << 20)

bool threads_adopt_first(void);

/* The program's clone system call. Only the first thread may fork. */
long threads_clone(const struct gate_call *call);

noreturn void threads_exit(int status);

#endif

/*
 * "program syscalls deny": where the C library is a module, the program's own code may make no
 * system call. The kernel's syscall user dispatch watches a byte on the board, so the daemon
 * turns this on and off for all threads at once.
 */
#ifndef RUNTIME_GUARD_H
#define RUNTIME_GUARD_H

#include "kernel/bare.h"

/* Call it once, at start, and then guard_thread() in each new thread and process. */
void guard_open(void);
void guard_thread(void);

/* Ends the program if it may not make system calls itself. */
void guard_check(long number);

#endif

/*
 * All that differs between the two runtimes, apart from smod_call(): how the handle gets at the
 * program's memory. backend-user.c moves it to a memory file; with backend-kernel.c, smod.ko
 * mirrors it. Each function that can fail returns a negative errno value.
 */
#ifndef RUNTIME_BACKEND_H
#define RUNTIME_BACKEND_H

#include "kernel/session.h"

/* The start, in this order. The first sees each mapping. */
void backend_notice(const struct bare_mapping *mapping);
/* Lets the handle read these, for its layout. */
int backend_offer(const struct span *spans, size_t count);
/* While the handle lays out. Nothing below stack_pointer is in use; code is the program's. */
int backend_share(uint64_t stack_pointer, struct span code);
void backend_withdraw(struct span offered);
/* Sends the session's first order. */
int backend_begin(const struct smod_order *order);

/* Takes memory from the handle, since it is about to hold code there. Hold the region lock. */
void backend_forget(struct span span);

/* What stands in for a system call that changes the address space; NULL if nothing need. */
typedef long memory_call(const long *argument);
memory_call *backend_memory_call(long number);

/* Hold the region lock for that, and for this. */
void backend_follow_stack_limit(void);

/* Answers a fault in the handle: 0 if it may try again, -EFAULT if the fault is real. */
long backend_page(uint64_t address, bool writing);

/* The code that a real fault would have had in the program. */
int backend_fault_code(int signal, int code, uint64_t address);

/* Returns what will be the child's memory descriptor. The child calls the second. */
int backend_prepare_fork(void);
int backend_after_fork(void);

#endif

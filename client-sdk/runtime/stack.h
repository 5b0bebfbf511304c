/*
 * The main thread's stack. Shared memory does not grow by itself, so it is mapped at the full
 * size that its limit allows, and again when the limit rises. Hold the region lock.
 */
#ifndef RUNTIME_STACK_H
#define RUNTIME_STACK_H

#include "kernel/bare.h"

/* Moves the stack into the memory file. Nothing below lowest is in use. Run on another stack. */
int stack_share(uint64_t lowest);

void stack_follow_limit(void);

#endif

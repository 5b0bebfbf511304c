/*
 * System calls: every one of a module's, which the handle sends here, and those of the program's
 * that would put the two sides out of step, whose sites in the C library and in the executable are
 * diverted here.
 */
#ifndef RUNTIME_SYSCALLS_H
#define RUNTIME_SYSCALLS_H

#include "client-sdk/runtime/thread.h"

/* Makes a module's call. GATE_RESTART means that a signal must be handled first. */
long syscalls_forward(struct thread *thread, const struct gate_call *call);

/* Makes a call of the handle's own, to its end. */
long syscalls_serve(const struct gate_call *call);

/* Diverts the sites in code that matter, but for those in spared. One thread only. */
int syscalls_divert(struct span code, struct span spared, struct span *arena);

#endif

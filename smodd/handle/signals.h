/* Signals within a handle. A handler may never return, so none blocks a signal. */
#ifndef HANDLE_SIGNALS_H
#define HANDLE_SIGNALS_H

#include "smodd/handle/worker.h"

typedef void signals_handler(int signal, siginfo_t *info, struct gate_ucontext *context);

void signals_install(signals_handler *on_fault, signals_handler *on_syscall,
		     signals_handler *on_interrupt);

/* From here on, a system call of this thread's traps unless the handle's own code makes it. */
void signals_begin_thread(struct worker *worker, uint64_t stack_top, const stack_t *signal_stack);

/* The first thread: sends a worker WORKER_INTERRUPT. */
long signals_interrupt(struct worker *worker);

/* Answers a trapped system call that is not the module's, or else sends it to gate_on_syscall(). */
bool signals_pass_syscall(const siginfo_t *info, struct gate_ucontext *context);

#endif

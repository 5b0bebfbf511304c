/*
 * Signals. The kernel runs our catcher, on our own stack, in place of every handler. If the
 * thread was in the program, the catcher builds the handler's frame at once. If it was in the
 * runtime or away in the handle, the signal waits, with all others blocked, until the thread has a
 * context of the program's or the module's again; the frame then holds that.
 */
#ifndef RUNTIME_SIGNALS_H
#define RUNTIME_SIGNALS_H

#include <signal.h>

#include "kernel/gate.h"

#define SIGNAL_COUNT 64

struct thread;

/* The last handler that the program set for each signal. */
struct signal_actions {
	struct gate_sigaction of[SIGNAL_COUNT + 1];
};

struct signal_state {
	stack_t stack;		      /* the program's sigaltstack, which the kernel never sees */
	const struct gate_call *call; /* the one being made for a module */
	/* The signal that waits while gate.pending is set. */
	siginfo_t info;
	uint64_t mask;	       /* the program's when it came, and again after its handler */
	uint64_t waiting_mask; /* the one then in force, which sigsuspend and its kin change */
};

/* The system calls, as the program expects them. */
long signals_action(const long *argument);
long signals_stack(struct thread *thread, const long *argument);

/* Is it one of the calls that wait under a mask of their own? */
bool signals_is_wait(long number);

/* Has a signal whose action is the default come to the catcher first, unseen by the program. */
void signals_catch_quietly(int signal);

/* Blocks every signal, and returns the program's mask; the second puts it back. */
uint64_t signals_hold(void);
void signals_release(uint64_t mask);

/* Enters the handler of the waiting signal, from the stored registers and this state. */
noreturn void signals_deliver(struct thread *thread, const uint8_t *fp);
noreturn void signals_on_pending(void);

/* A handler has returned: goes on with the context in its frame. */
noreturn void signals_return(struct thread *thread);

/* Raises a module's fault here. Returns, with a signal waiting, only if the program catches it. */
void signals_raise_fault(int signal, int code, uint64_t address);

/* Held across a fork. */
void signals_lock(void);
void signals_unlock(void);

#endif

/*
 * What the runtime keeps for each thread and process of the program. It is all private memory,
 * reached through the GS base, since thread-local storage belongs to the program.
 */
#ifndef RUNTIME_THREAD_H
#define RUNTIME_THREAD_H

#include "client-sdk/runtime/link.h"
#include "client-sdk/runtime/signals.h"
#include "kernel/channel.h"

/* What a vfork child has apart from its parent, though they share their memory. */
struct process {
	struct link_files files;
	struct signal_actions actions;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the gate must come first */
struct thread {
	struct gate_thread gate;
	struct smod_end end;
	struct thread *next;
	struct process *process;
	uint32_t busy;	 /* a thread of the program owns this */
	uint32_t number; /* of its channel */
	bool attached;	 /* it has a thread in the handle */
	bool borrowed;	 /* by a vfork child; its parent gives it back */
	bool forwarding; /* it is making a system call for a module */
	bool suspended;	 /* gate.registers and fp are a context that the handle gave up */
	int summoned;	 /* its id, if it ran before the session began */
	uint64_t thread_pointer;
	struct signal_state signals;
	struct gate_fp fp;
	struct process own_process;
	char denial[BOOTSTRAP_REASON_SIZE]; /* for the program's handler */
};

static inline struct thread *thread_self(void)
{
	return (struct thread *)gate_self();
}

/* A free block, perhaps one that still has its thread in the handle. NULL if there is no memory. */
struct thread *thread_take(void);

/* Gives back a block whose thread never started, or whose vfork child has gone. */
void thread_return(struct thread *thread);

bool thread_was_summoned(int id);

/* Makes the block the calling thread's. */
int thread_begin(struct thread *thread);

uint64_t thread_stack_top(const struct thread *thread);
stack_t thread_signal_stack(const struct thread *thread);

/* Gets the calling thread a thread in the handle, or ends the program. */
void thread_attach(struct thread *thread);
void thread_attach_by(struct thread *thread, int (*send)(const struct smod_order *order));

noreturn void thread_exit(int status);

/* Held across a fork. The first says whether other threads are running. */
bool thread_lock(void);
void thread_unlock(void);

/* In a new child, which has one thread, and none in its handle. */
void thread_after_fork(void);

#endif

/*
 * A worker runs module code for one thread of the program, on that thread's stack and thread
 * pointer. Between its turns it remembers nothing of the program.
 */
#ifndef HANDLE_WORKER_H
#define HANDLE_WORKER_H

#include <signal.h>

#include "kernel/channel.h"
#include "smodd/handle/custody.h"
#include "smodd/handle/module.h"
#include "smodd/handle/shortcut.h"

/* The timer's signal, by which the first thread interrupts a worker. */
#define WORKER_INTERRUPT SIGALRM

#define WORKER_PERMITS 8

/* The calls of one function that are permitted as its last one was, while a generation lasts. */
struct permit {
	const struct call_count *count; /* stands for the function */
	uint32_t generation;
	struct ruling_ranges ranges;
};

struct worker {
	struct gate_thread gate;
	struct smod_end end;
	const struct module *module; /* the one that the thread entered last */
	uint64_t thread_pointer;
	/* Of the last call from the program: where it returns to, with which stack pointer. */
	uint64_t returns_to, returns_with;
	int tid; /* the kernel clears it when the thread has gone */
	int timer;
	bool has_timer;
	bool takes_signals;
	bool reaching; /* a fault goes to recovery */
	void *recovery[5];

	/* For judging. */
	uint32_t number;
	volatile bool in_hook;
	struct docket *docket;
	struct permit permits[WORKER_PERMITS];
	struct shortcut shortcuts[SHORTCUTS];
	struct custody custody;
};

static inline struct worker *worker_self(void)
{
	return (struct worker *)gate_self();
}

/* Of its channel. */
uint32_t worker_number(const struct worker *worker);

/* For the first thread. The number is the client's choice. */
long worker_start(uint64_t number);
long worker_interrupt(uint64_t number);
void worker_forget_all(void); /* in a new child, which has none of them */

/* Passes the turn, and does whatever the client says next. */
noreturn void worker_yield(struct worker *worker, enum channel_kind kind);

/* Has the client end the program with this line. */
noreturn void worker_stop(struct worker *worker, int status, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

/* Gives the client the thread's whole context; the channel already has its floating-point part. */
noreturn void worker_suspend(struct worker *worker, const struct gate_registers *registers,
			     const siginfo_t *fault);

/* Asks the client to share the memory at an address. False if the program has none there. */
bool worker_ask_page(struct worker *worker, uint64_t address, bool writing);

/* Has the client make a system call for the handle itself; pointers must be the program's. */
long worker_ask_service(struct worker *worker, const struct gate_call *call);

/* Has the client write some of the handle's own bytes. Returns what write() would, or -errno. */
long worker_ask_output(struct worker *worker, int file, const void *bytes, size_t size);

/*
 * Copy from and to the program's memory, and never code or the handle's own. The first returns
 * how many bytes were readable. They may ask for a page, so hold no lock that a fork needs.
 */
size_t worker_read(void *to, uint64_t from, size_t size);
bool worker_write(uint64_t to, const void *from, size_t size);

#endif

/*
 * The handle of isolated mode. It runs one module as a program of its own (see
 * registry/isolated.h), and shares nothing with its client but lines. docs/isolated.md has the
 * whole story. The judging is that of shared mode.
 */
#ifndef HANDLE_ISOLATED_ISOLATED_H
#define HANDLE_ISOLATED_ISOLATED_H

#include "kernel/isolated/plan.h"
#include "registry/isolated.h"
#include "smodd/handle/worker.h"

/* Any thread of the program's: the first, one that serves a line, or one that the module made. */
struct thread {
	struct worker worker; /* has a channel only if it serves a line */
	uint32_t busy;	      /* the block is in use */
	bool in_module;	      /* so its system calls are the module's, and are judged */
	uint8_t *window;
	struct span arena;
	struct call *call; /* the innermost */
};

extern const struct plan *plan;
extern const struct isolated_library *library; /* NULL until the program has started */

static inline struct thread *thread_self(void)
{
	return (struct thread *)worker_self();
}

/* Ends the handle, and the client with a line that begins with the module's name. */
noreturn void isolated_die(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif

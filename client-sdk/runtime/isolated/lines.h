/*
 * Which line a call takes. A thread keeps to one line, and so to one thread in the handle. A call
 * from a callback goes on the same line, and one from a signal handler on another.
 */
#ifndef RUNTIME_ISOLATED_LINES_H
#define RUNTIME_ISOLATED_LINES_H

#include "kernel/isolated/cargo.h"

/* A call that has begun. It lies on the caller's stack, where a jump may leave it behind. */
struct claim {
	struct line *line;
	volatile uint64_t serial;
};

struct line {
	struct smod_end end;
	uint64_t thread;
	uint32_t taken; /* while the thread is in this runtime, and not in a callback */
	uint32_t depth;
	struct line_call {
		const struct claim *claim;
		uint64_t serial, arena;
	} calls[LINE_DEPTH_MAX];
	uint8_t *window;
	size_t window_size;
	struct span arena; /* for callbacks */
};

void lines_open(void);
void lines_after_fork(void);

/* First lets any call finish that this thread has jumped out of. */
void lines_claim(struct claim *claim);
void lines_release(struct claim *claim);

/* Stops the program if it comes back to a call that was taken for abandoned. */
void lines_check(const struct claim *claim);

/* Passes the turn, and returns the kind of the answer. */
int lines_exchange(const struct claim *claim, int kind);

uint8_t *lines_window(struct line *line, size_t size);

/* Private memory that is not counted until it is used. */
void *lines_reserve(size_t size);

#endif

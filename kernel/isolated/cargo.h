/*
 * Copies a call's arguments across a line by the plan, and its results back. Both sides run this
 * code: the program is the caller of a function, and the handle of a callback.
 *
 * It trusts the plan and its own side's memory, and never the line. Each byte there is read once. A
 * buffer's size is not sent: the callee works it out from its own copies of the other arguments.
 * After the first problem nothing more is copied.
 */
#ifndef KERNEL_ISOLATED_CARGO_H
#define KERNEL_ISOLATED_CARGO_H

#include "kernel/isolated/line.h"
#include "kernel/isolated/plan.h"

#define CARGO_LOANS_MAX 256
#define CARGO_ARENA_SIZE (2 * LINE_WINDOW_SIZE)

enum cargo_problem {
	CARGO_FINE,
	CARGO_BAD_SIZE,
	CARGO_BAD_TOKEN,
	CARGO_BUSY, /* a token is another thread's for now */
	CARGO_FULL, /* a table or the memory is */
};

struct cargo;

/* What differs between the sides. Each may call cargo_fail(). */
struct cargo_side {
	/* Tokens, opaque pointers, descriptors, callbacks, and the tokens of kept objects. */
	uint64_t (*send)(struct cargo *cargo, const struct plan_value *value, uint64_t word);
	uint64_t (*receive)(struct cargo *cargo, const struct plan_value *value, uint64_t word);
	/* The window, with at least this much of it mapped. */
	uint8_t *(*window)(struct cargo *cargo, size_t size);
	/* The handle: the object for the program's copy at an address, which holds the token. */
	uint8_t *(*keep)(struct cargo *cargo, const struct plan_value *value, uint64_t address,
			 uint64_t token);
	/* The handle: frees memory that the program now owns a copy of. */
	void (*release)(void *memory);
	/* The program: room for returned memory, which send() has given this number. */
	uint8_t *(*place)(const struct plan_value *value, uint64_t number, size_t size);
};

/* A pointer that was followed, and has something to come back. */
struct cargo_loan {
	const struct plan_value *value;
	uint8_t *record; /* that holds the pointer */
	uint8_t *base;
	uint64_t room;
};

struct cargo {
	const struct plan *plan;
	const struct cargo_side *side;
	uint8_t *near; /* a message's own room */
	size_t near_used, window_used;
	struct span arena; /* the callee's copies take from its start */

	enum cargo_problem problem;
	const struct plan_value *culprit;
	const char *complaint; /* follows the culprit's name */

	size_t loan_count;
	struct cargo_loan loans[CARGO_LOANS_MAX];
};

void cargo_open(struct cargo *cargo, const struct plan *plan, const struct cargo_side *side,
		const struct smod_end *end);

/* Returns 0. */
uint64_t cargo_fail(struct cargo *cargo, enum cargo_problem problem,
		    const struct plan_value *culprit, const char *complaint);

/* Zeroed room in the arena, or NULL. */
uint8_t *cargo_allocate(struct cargo *cargo, const struct plan_value *value, size_t size);

/* The caller's two steps. The block holds the function's record. */
void cargo_send_arguments(struct cargo *cargo, const struct plan_value *function, uint8_t *block);
void cargo_receive_results(struct cargo *cargo, const struct plan_value *function, uint8_t *block);

/* The callee's. The first returns a block in the arena, or NULL after a problem. */
uint8_t *cargo_receive_arguments(struct cargo *cargo, const struct plan_value *function);
void cargo_send_results(struct cargo *cargo, const struct plan_value *function, uint8_t *block);

/* The callee, last of all: leaves no pointer into the arena, nor its size, in a kept object. */
void cargo_close(struct cargo *cargo);

#endif

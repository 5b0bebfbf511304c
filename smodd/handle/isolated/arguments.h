/*
 * The handle's side of a cargo: what the client's words become, and what it gets for the module's.
 */
#ifndef HANDLE_ISOLATED_ARGUMENTS_H
#define HANDLE_ISOLATED_ARGUMENTS_H

#define THUNKS_MAX 4096
#define THUNK_SIZE 16

#ifndef __ASSEMBLER__

#include "smodd/handle/isolated/tokens.h"

/* A call of the client's, or a callback of the module's. */
struct call {
	struct cargo cargo;
	struct holder holder;
	uint8_t *window;
	bool is_callback;
	bool abandoned; /* the client will answer nothing more */
	uint32_t function, depth;
	struct span copies; /* of its arguments */
};

/* Sets up all but the arena, for a line's next message. */
void arguments_open(struct call *call, const struct smod_end *end, uint8_t *window,
		    uint64_t thread);

/* The module calls thunk number N, at arguments_thunks + N * THUNK_SIZE, in place of this. */
struct callback {
	uint64_t address; /* the client's */
	uint32_t record;  /* in the plan */
};

extern const char arguments_thunks[];
struct callback arguments_callback(uint32_t thunk);

#endif
#endif

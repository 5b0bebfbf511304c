/*
 * The code in the handle's view of the program: what runs here, where it may be resumed, and how
 * it is patched. Only the first thread adds ranges, and none is ever taken away.
 */
#ifndef HANDLE_CODE_H
#define HANDLE_CODE_H

#include "kernel/site.h"
#include "smodd/handle/handle.h"

enum code_kind {
	CODE_NONE,
	CODE_MODULES,
	CODE_LIBRARY, /* the system's, which the client runs too */
	CODE_GATE,    /* the fill, what it leads to, and thunks */
};

/* Where ranges overlap, the one added first counts. */
bool code_add(struct span span, enum code_kind kind);
enum code_kind code_kind_at(uint64_t address);

static inline bool code_runs_here(uint64_t address)
{
	enum code_kind kind = code_kind_at(address);

	return kind == CODE_MODULES || kind == CODE_LIBRARY;
}

/* Whole pages that are neither code nor the handle's own, so the client may say what is there. */
bool code_is_free(struct span span);

/* Maps room for thunks where the client keeps it free. */
bool code_add_thunks(uint64_t address);

/* Marks the addresses at which a thread has left, since it may come back only at those. */
void code_mark(uint64_t address);
bool code_is_marked(uint64_t address);

/* Do the bytes before this address read as a call instruction? */
bool code_follows_call(uint64_t address);

/* Puts a jump there while other threads may be running, if that can be done in one store. */
void code_put_jump(uint64_t from, uint64_t to);

/* Spares later calls from the site of this syscall instruction the trap, if it can. */
void code_divert(uint64_t syscall, long number);

/* Held across a fork. */
void code_lock(void);
void code_unlock(void);

#endif

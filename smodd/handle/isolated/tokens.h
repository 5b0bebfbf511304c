/*
 * The module's objects, as the client knows them. An address has one token, which is a pointer
 * that nothing can be at, and is good only in this handle and those forked from it. A call holds
 * its tokens until it ends. Failures go to the cargo.
 */
#ifndef HANDLE_ISOLATED_TOKENS_H
#define HANDLE_ISOLATED_TOKENS_H

#include "kernel/isolated/cargo.h"

#define TOKENS_MAX (1U << 20)

#define TOKENS_LENT_MAX 32

/* What one call holds, or one callback has lent. */
struct holder {
	uint64_t thread; /* the client's word, which only chooses between waiting and denial */
	uint32_t first, lent_count;
	uint64_t awaited; /* after CARGO_BUSY, the token */
	uint64_t lent[TOKENS_LENT_MAX];
};

bool tokens_open(void);

/* Returns the object, which the holder then has. */
void *tokens_take(struct holder *holder, struct cargo *cargo, const struct plan_value *value,
		  uint64_t token);

/* The same for a kept object, whose copy the client has at an address. It may make a new one. */
void *tokens_keep(struct holder *holder, struct cargo *cargo, const struct plan_value *value,
		  uint64_t address, uint64_t token);

/* Returns an object's token. With a holder, one that is new is lent: it ends with that. */
uint64_t tokens_give(struct holder *holder, struct cargo *cargo, const struct plan_value *value,
		     const void *object);

/* The token of a kept object after the call, or 0 if it is gone. */
uint64_t tokens_of_kept(const struct plan_value *value, const void *object);

/* A number for returned memory, which is the same for the same address. It is no token. */
uint64_t tokens_number(struct cargo *cargo, const struct plan_value *value, const void *memory);

/* The call is about to run, so what it releases and creates will count. */
void tokens_commit(struct holder *holder);
void tokens_let_go(struct holder *holder);

/* Waits, after CARGO_BUSY, until the other call has let go. */
void tokens_wait(const struct holder *holder);

/* In the child, what other threads held stays unusable, since their calls never finish there. */
void tokens_before_fork(void);
void tokens_after_fork(bool child);

#endif

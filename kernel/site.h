/*
 * System call sites, and how to send one to the gate without a trap.
 *
 * A site begins at the five-byte move that loads the call's number. Only that instruction is
 * replaced, by a jump to a thunk which repeats the site up to its syscall. The rest stays in
 * place, so a jump into the middle of a site is harmless.
 */
#ifndef KERNEL_SITE_H
#define KERNEL_SITE_H

#include "kernel/bare.h"

#define SITE_JUMP_SIZE 5
#define SITE_SYSCALL_SIZE 2
#define SITE_ARENA_SIZE (64UL << 10)

/* A function like the C library's syscall(), which takes the number as its first argument. */
#define SITE_ANY_NUMBER (-1)

struct site {
	const uint8_t *start;
	const uint8_t *syscall;
	long number;
};

/* Looks back from a syscall instruction, but not below floor, for the site that it ends. */
bool site_find(const uint8_t *syscall, const uint8_t *floor, struct site *site);

/* Finds room for a jump inside a long no-op, within a short jump of the instruction; or 0. */
uint64_t site_find_padding(const uint8_t *syscall, struct span code);

/* Writes the site's thunk at the start of arena, which shrinks. Fails if it is full or too far. */
bool site_write_thunk(const struct site *site, struct span *arena);

/* Makes a jump that will stand at from. Fails if it can't reach. */
bool site_make_jump(uint64_t from, uint64_t to, uint8_t jump[SITE_JUMP_SIZE]);

#endif

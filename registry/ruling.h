/*
 * The ruling: a policy compiled against one version's functions. repotool makes it when the
 * policy is added, so neither the daemon nor a handle ever matches a function's name.
 *
 * These functions use no C library, no thread-local data and no vector register, because the
 * handle calls them in the middle of a program's call. All but ruling_valid() trust the bytes.
 */
#ifndef REGISTRY_RULING_H
#define REGISTRY_RULING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct ruling;

/* Who runs the program, as the kernel told the daemon when the session began. */
struct ruling_subject {
	uint32_t uid;
	uint32_t group_count;
	const uint32_t *groups; /* the effective group, then the supplementary ones */
	const char *program;	/* the executable's path; empty if unknown */
};

struct ruling_call {
	const uint64_t *registers; /* the six integer argument registers */
	uint64_t stack;		   /* address of the first argument on the stack */
	uint64_t calls;		   /* earlier permitted calls of this function */
	/* Copies from the program's memory; returns how many bytes were readable. */
	size_t (*read)(void *to, uint64_t from, size_t size);
};

enum ruling_action {
	RULING_DENY,
	RULING_PERMIT,
};

struct ruling_verdict {
	enum ruling_action action;
	uint32_t line; /* of the rule that decided, or 0 if none did */
	bool fixed;    /* every later call of this function by this subject gets the same */
};

/* Checks every offset, and that the ruling is for a version with this many functions. */
bool ruling_valid(const void *bytes, size_t size, uint32_t function_count);

/* Could any rule permit this subject any call? If not, nothing is decrypted for it. */
bool ruling_could_permit(const struct ruling *ruling, const struct ruling_subject *subject);

void ruling_decide(const struct ruling *ruling, const struct ruling_subject *subject,
		   uint32_t function, const struct ruling_call *call,
		   struct ruling_verdict *verdict);

#endif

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

/* The license that a program runs under; all zeros for none. Hooks and session files hold it. */
struct ruling_license {
	uint64_t id, pool;
	int64_t until;
	uint32_t seats, pool_seats; /* 0 for any number */
	char holder[72], policy[128];
};

/* Who runs the program, as the kernel told the daemon when the session began. */
struct ruling_subject {
	uint32_t uid;
	uint32_t group_count;
	const uint32_t *groups;		      /* the effective group, then the supplementary ones */
	const char *program;		      /* the executable's path; empty if unknown */
	const struct ruling_license *license; /* may be NULL */
};

#define RULING_RANGES 4

/* A set of calls: those in which each of these registers, under its mask, is within its range. */
struct ruling_ranges {
	uint32_t count;
	uint8_t places[RULING_RANGES];
	struct ruling_range {
		uint64_t mask;
		uint32_t low, high;
	} each[RULING_RANGES];
};

static inline bool ruling_ranges_have(const struct ruling_ranges *ranges, const uint64_t *registers)
{
	for (uint32_t i = 0; i < ranges->count; i++) {
		const struct ruling_range *range = &ranges->each[i];

		if ((registers[ranges->places[i]] & range->mask) - range->low >
		    range->high - range->low)
			return false;
	}
	return true;
}

struct ruling_call {
	const uint64_t *registers; /* the six integer argument registers */
	uint64_t stack;		   /* address of the first argument on the stack */
	uint64_t calls;		   /* earlier permitted calls of this function */
	/* Copies from the program's memory; returns how many bytes were readable. */
	size_t (*read)(void *to, uint64_t from, size_t size);
	int64_t (*now)(void);	      /* seconds since the epoch */
	struct ruling_ranges *ranges; /* if not NULL, narrowed around this call's arguments */
};

/* Rulings store these numbers. */
enum ruling_action {
	RULING_DENY,
	RULING_PERMIT,
	RULING_ASK,
	RULING_HOOK,
};

/* Why a call is denied. */
enum ruling_cause {
	RULING_BY_RULE,
	RULING_BAD_POINTER,
	RULING_AMBIGUOUS, /* the outcome hangs on the unknown width or sign of an argument */
};

struct ruling_verdict {
	enum ruling_action action;
	enum ruling_cause cause;
	uint32_t step;	 /* the same number whenever the same rule decides for this function */
	uint32_t line;	 /* of the rule that decided, or 0 if none did */
	uint32_t detail; /* a hook's number, or the seconds that a question waits */
	bool fixed;	 /* every later call of this function by this subject gets the same */
	bool ranged;	 /* or at least every such call that is within the call's ranges */
	bool counted;	 /* holds only while the number of calls is the one that was given */
	bool log;
	bool fails; /* a denial returns the value, and does not end the program */
	int error;  /* for errno, unless 0 */
	int64_t value;
};

/*
 * Checks every offset, and that the ruling is for a version with this many functions. The bytes
 * must be aligned to 8.
 */
bool ruling_valid(const void *bytes, size_t size, uint32_t function_count);

/* Where it ends. */
size_t ruling_size(const struct ruling *ruling);

/* Could any rule permit this subject any call? If not, nothing is decrypted for it. */
bool ruling_could_permit(const struct ruling *ruling, const struct ruling_subject *subject);

/* What the rules say, even in a permissive ruling: letting a denied call pass is the caller's. */
void ruling_decide(const struct ruling *ruling, const struct ruling_subject *subject,
		   uint32_t function, const struct ruling_call *call,
		   struct ruling_verdict *verdict);

/* The same for a system call. If no rule decides, it is permitted, with line 0. */
void ruling_decide_syscall(const struct ruling *ruling, const struct ruling_subject *subject,
			   uint64_t number, const struct ruling_call *call,
			   struct ruling_verdict *verdict);

/* System calls with a number from here on are all judged as this one. */
#define RULING_SYSCALL_OTHER 1023

bool ruling_permissive(const struct ruling *ruling);
bool ruling_judges_syscalls(const struct ruling *ruling);
bool ruling_blocks_program_syscalls(const struct ruling *ruling);

/* These names lie in the ruling. They are "" for a number that it does not know. */
const char *ruling_syscall_name(const struct ruling *ruling, uint64_t number);
const char *ruling_hook_name(const struct ruling *ruling, uint32_t hook);

/* Seconds east of UTC at a moment, in the time zone in which the policy was added. */
int32_t ruling_zone_offset(const struct ruling *ruling, int64_t moment);

#endif

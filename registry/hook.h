/*
 * What a policy's compiled C++ and a handle expect of each other. Registries keep such code for
 * ever: append fields, and change nothing.
 *
 * The code is a static, position-independent ELF program with C and C++ libraries of its own. The
 * handle loads it into its private memory, starts it as a kernel would, and answers its system
 * calls. Its main() calls ready(), and from then on the handle calls it, one thread at a time.
 */
#ifndef REGISTRY_HOOK_H
#define REGISTRY_HOOK_H

#include <stddef.h>
#include <stdint.h>

/* The entry of the auxiliary vector that points to the struct hook_host. */
#define HOOK_AT_HOST 0x534d4f44

#define HOOK_REMARK_SIZE 96

enum hook_decision {
	HOOK_DENY_NOW,
	HOOK_PERMIT_NOW,
	HOOK_DENY_ALWAYS,
	HOOK_PERMIT_ALWAYS,
	HOOK_THREW,
};

struct hook_call {
	/* From the handle. */
	uint32_t hook;
	uint32_t number;     /* of the function or the system call */
	const char *syscall; /* its name; NULL for a function */
	const uint64_t *registers;
	uint64_t stack, calls;

	/* From the hook. */
	uint32_t decision;
	uint32_t fails; /* if not 0, a denial has these two, whatever the rule says */
	int64_t error, value;
	char *remark; /* HOOK_REMARK_SIZE bytes, for what an exception says */
};

struct hook_host {
	uint32_t size; /* of this structure */
	uint32_t uid, group_count;
	const uint32_t *groups;
	const char *program;

	/* Never returns. The handle keeps *on_own_thread true only while that is so. */
	void (*ready)(void (*run)(struct hook_call *call), volatile uint8_t *on_own_thread);
	/*
	 * A hook starts out on the program's thread pointer, since a change costs a system call. It
	 * calls this before it needs its own. Only general registers are touched.
	 */
	void (*take_own_thread)(void);
	size_t (*read)(void *to, uint64_t from, size_t size);
	int32_t (*zone_offset)(int64_t moment);

	/* Of the program's license, which may change between calls. Zeros and "" without one. */
	const int64_t *license_until;
	const uint32_t *license_seats;
	const char *license_holder, *license_policy;
};

#endif

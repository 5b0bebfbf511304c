/*
 * The policy, applied: every call into a module comes here, and so does every system call.
 * docket.h has the policies in force, hook.h runs their C++, and question.h asks a person.
 */
#ifndef HANDLE_JUDGE_H
#define HANDLE_JUDGE_H

#include "smodd/handle/worker.h"

/* What a denied call returns, when the program goes on. An error of 0 leaves errno alone. */
struct judge_failure {
	int error;
	long value;
	/* If not 0, the program's handler stands in for the call, and value is its argument. */
	uint64_t handler;
};

/* What becomes of a system call that no rule decides. */
enum judge_fallback {
	FALLBACK_PERMIT,
	FALLBACK_PERMIT_THIS_ONE, /* another with other arguments may be denied */
	FALLBACK_FAIL,
};

/* Where conditions and hooks find a call's arguments; see struct ruling_call. */
struct judge_arguments {
	uint64_t registers[6];
	uint64_t stack;
	size_t (*read)(void *to, uint64_t from, size_t size);
	enum judge_fallback fallback;
};

/* Maps the counts. The descriptor stays the caller's. */
bool judge_open(int counts_file);

/*
 * The first thread: takes rulings, unless it has newer ones, and the modules that are new to it.
 * Each has MODULE_FILES descriptors.
 */
bool judge_adopt(uint32_t generation, const int *files, size_t file_count);
uint32_t judge_generation(void);

/* Returns once the rulings are those that the board names; stops the program if it is ended. */
void judge_catch_up(struct worker *worker);

/* Counts the call and returns true, if its function is known to be always permitted. */
bool judge_always_permitted(uint32_t module, uint32_t function);

/*
 * Judges and counts the call in the worker's registers. Returns true to permit it, false with a
 * failure, or not at all if the denial ends the program. Vector registers are not kept.
 */
bool judge_call(struct worker *worker, const struct module *module, uint32_t function,
		struct judge_failure *failure);

/* The same, for arguments that lie elsewhere. */
bool judge_call_with(struct worker *worker, const struct module *module, uint32_t function,
		     const struct judge_arguments *arguments, struct judge_failure *failure);

/* Denies a function that the premanifest left out. */
noreturn void judge_withheld(struct worker *worker, const struct module *module, uint32_t function);

/* Denies a call whose arguments are not as the interface declares. It ends the program. */
noreturn void judge_malformed(struct worker *worker, const struct module *module, uint32_t function,
			      enum uplink_cause cause, const char *name, const char *complaint);

/* Like judge_call(), for a system call that a module makes; false comes with its result. */
bool judge_syscall(struct worker *worker, const struct gate_call *call, long *result);

/* The same under one module's policies, whether or not they have rules on system calls. */
bool judge_syscall_for(struct worker *worker, const struct module *module,
		       const struct gate_call *call, enum judge_fallback fallback, long *result);

/* Each kind of handle defines this. It ends a program that has no handler, with the line. */
void judge_offer_denial(struct worker *worker, const char *line, struct judge_failure *failure);

/* The first thread, around a fork. The client's own locks are held by then. */
void judge_before_fork(void);
void judge_after_fork(bool child);

#endif

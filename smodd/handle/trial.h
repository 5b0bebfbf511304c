/* One call that is not always permitted, put before each of its module's policies. */
#ifndef HANDLE_TRIAL_H
#define HANDLE_TRIAL_H

#include "registry/hook.h"
#include "smodd/handle/docket.h"
#include "smodd/handle/judge.h"

/* What one policy says. A hook or a person turns the verdict's action into permit or deny. */
struct finding {
	struct policy *policy; /* NULL until it has been consulted */
	struct ruling_verdict verdict;
	enum uplink_cause cause;
	bool consulted;
	char remark[HOOK_REMARK_SIZE]; /* for the causes that hooks have */
};

struct trial {
	struct worker *worker;
	const struct module *module;
	uint32_t number; /* of the function or the system call */
	bool syscall;
	uint32_t callee; /* see docket_callees() */
	struct call_count *count;
	const struct judge_arguments *arguments;
	struct ruling_ranges ranges;
	/* Kept from one run to the next, so that no hook and no person is asked twice. */
	struct finding findings[DOCKET_POLICIES];
};

enum trial_outcome {
	TRIAL_PERMITTED,
	TRIAL_ALWAYS_PERMITTED, /* under the worker's docket */
	TRIAL_RANGE_PERMITTED,	/* likewise, for all arguments within the trial's ranges */
	TRIAL_FAILED,		/* denied, and the program goes on */
	TRIAL_AGAIN,		/* the rulings or the count changed meanwhile */
};

/* The generation of the rulings that the daemon wants obeyed. */
static inline uint32_t trial_announced(void)
{
	return __atomic_load_n(&record->board.generation, __ATOMIC_ACQUIRE);
}

/* Decides by the worker's docket, counts and reports. A bare denial does not return. */
enum trial_outcome trial_run(struct trial *trial, struct judge_failure *failure);

/* Denies without asking a policy. The reason follows the word "denied". */
noreturn void trial_refuse(struct trial *trial, enum uplink_cause cause, const char *reason);

/* The start of a message to the daemon about this call. */
struct uplink_message trial_message(const struct trial *trial, enum uplink_kind kind,
				    const struct finding *finding);

#endif

#include "smodd/handle/trial.h"

#include <time.h>
#include <unistd.h>

#include "smodd/handle/hook.h"
#include "smodd/handle/question.h"
#include "smodd/handle/uplink.h"

struct uplink_message trial_message(const struct trial *trial, enum uplink_kind kind,
				    const struct finding *finding)
{
	return (struct uplink_message){
		.kind = kind,
		.module = trial->module->index,
		.function = trial->number,
		.syscall = trial->syscall,
		.line = finding->verdict.line,
		.cause = finding->cause,
		.rank = (uint32_t)(finding - trial->findings),
	};
}

static void report(const struct trial *trial, enum uplink_kind kind, const struct finding *finding)
{
	struct uplink_message message = trial_message(trial, kind, finding);

	uplink_report(&message);
}

static bool hook_failed(const struct finding *finding)
{
	return finding->cause >= CAUSE_HOOK_THREW && finding->cause <= CAUSE_HOOK_BROKEN;
}

/* As in: libz@1: deflate denied by policy "default", line 4 */
static size_t describe(char *text, size_t size, const struct trial *trial,
		       const struct finding *finding, const char *verb)
{
	const struct admission *module = trial->module->admission;
	const struct ruling *ruling = finding->policy->ruling;
	size_t used =
		bare_format(text, size, "%s@%u: %s%s %s by policy \"%s\"", module->name,
			    module->version, trial->syscall ? "system call " : "",
			    trial->syscall ? ruling_syscall_name(ruling, trial->number)
					   : module_function_name(trial->module, trial->number),
			    verb, uplink_policy_name(module, finding != trial->findings));

	if (!finding->verdict.line)
		return used + bare_format(text + used, size - used, ": no rule matches it");
	used += bare_format(text + used, size - used, ", line %u", finding->verdict.line);
	if (finding->cause)
		used += bare_format(text + used, size - used, ": %s",
				    uplink_cause_text(finding->cause));
	if (hook_failed(finding))
		used += bare_format(text + used, size - used, " (%s%s%s)",
				    ruling_hook_name(ruling, finding->verdict.detail),
				    finding->remark[0] ? ": " : "", finding->remark);
	return used;
}

/* A faulty hook must be noticed even where its denial looks like an ordinary failure. */
static void complain(const struct trial *trial, const struct finding *finding, const char *verb)
{
	char line[BOOTSTRAP_REASON_SIZE];
	size_t size = bare_format(line, sizeof(line), "smod: ");

	if (!hook_failed(finding) || finding->cause == CAUSE_HOOK_BROKEN)
		return;
	size += describe(line + size, sizeof(line) - size, trial, finding, verb);
	line[size++] = '\n';
	worker_ask_output(trial->worker, STDERR_FILENO, line, size);
}

static void count_denial(const struct trial *trial, const struct finding *finding)
{
	__atomic_add_fetch(&trial->count->denied, 1, __ATOMIC_RELAXED);
	report(trial, UPLINK_DENIED, finding);
}

static enum trial_outcome deny(const struct trial *trial, const struct finding *finding,
			       struct judge_failure *failure)
{
	char line[BOOTSTRAP_REASON_SIZE];

	count_denial(trial, finding);
	if (!finding->verdict.fails) {
		describe(line, sizeof(line), trial, finding, "denied");
		if (trial->syscall)
			worker_stop(trial->worker, EXIT_DENIED, "%s", line);
		judge_offer_denial(trial->worker, line, failure);
		return TRIAL_FAILED;
	}
	complain(trial, finding, "denied");
	*failure = (struct judge_failure){finding->verdict.error, finding->verdict.value, 0};
	return TRIAL_FAILED;
}

noreturn void trial_refuse(struct trial *trial, enum uplink_cause cause, const char *reason)
{
	const struct admission *module = trial->module->admission;

	trial->findings[0] = (struct finding){.cause = cause};
	count_denial(trial, trial->findings);
	worker_stop(trial->worker, EXIT_DENIED, "%s@%u: %s denied%s", module->name, module->version,
		    module_function_name(trial->module, trial->number), reason);
}

/* Once for each rule and callee, so that a busy function can't crowd the rest out of the audit. */
static void spare(const struct trial *trial, const struct finding *finding)
{
	if (docket_recall(finding->policy, trial->callee, finding->verdict.step) & MEMO_REPORTED)
		return;
	report(trial, UPLINK_SPARED, finding);
	complain(trial, finding, "would be denied");
	docket_remember(finding->policy, trial->callee, finding->verdict.step, MEMO_REPORTED);
}

static void settle(const struct trial *trial, struct finding *finding, bool permitted, bool always)
{
	finding->verdict.action = permitted ? RULING_PERMIT : RULING_DENY;
	finding->verdict.fixed &= always;
	finding->verdict.ranged &= always;
	if (always)
		docket_remember(finding->policy, trial->callee, finding->verdict.step,
				permitted ? MEMO_PERMITTED : MEMO_DENIED);
}

static bool is_settled(const struct trial *trial, struct finding *finding)
{
	unsigned memos = docket_recall(finding->policy, trial->callee, finding->verdict.step);

	if (!(memos & (MEMO_PERMITTED | MEMO_DENIED)))
		return false;
	finding->verdict.action = memos & MEMO_DENIED ? RULING_DENY : RULING_PERMIT;
	return true;
}

static void consult_hook(const struct trial *trial, struct finding *finding)
{
	const struct policy *policy = finding->policy;
	struct ruling_verdict *verdict = &finding->verdict;
	struct hook_call call;

	/* An initialiser would become a slow "rep stos". */
	call.hook = verdict->detail;
	call.number = trial->number;
	call.syscall = trial->syscall ? ruling_syscall_name(policy->ruling, trial->number) : NULL;
	call.registers = trial->arguments->registers;
	call.stack = trial->arguments->stack;
	call.calls = __atomic_load_n(&trial->count->permitted, __ATOMIC_RELAXED);
	call.decision = call.fails = 0;
	call.error = call.value = 0;
	call.remark = finding->remark;
	finding->cause = hook_run(trial->worker, policy, trial->arguments->read, &call);
	if (finding->cause) {
		settle(trial, finding, false, false);
		return;
	}
	settle(trial, finding,
	       call.decision == HOOK_PERMIT_NOW || call.decision == HOOK_PERMIT_ALWAYS,
	       call.decision == HOOK_DENY_ALWAYS || call.decision == HOOK_PERMIT_ALWAYS);
	if (call.fails) {
		verdict->fails = true;
		verdict->error = (int)call.error;
		verdict->value = call.value;
	}
}

/* False if the question has become moot. */
static bool consult_person(const struct trial *trial, struct finding *finding)
{
	enum uplink_answer answer = ANSWER_NONE;

	if (ruling_permissive(finding->policy->ruling))
		finding->cause = CAUSE_NOT_ASKED;
	else if (!question_ask(trial, finding, &answer))
		return false;
	else if (answer == ANSWER_NONE)
		finding->cause = CAUSE_UNANSWERED;
	else if (answer == ANSWER_TOO_MANY)
		finding->cause = CAUSE_TOO_MANY_QUESTIONS;
	else if (answer == ANSWER_DENY || answer == ANSWER_NEVER)
		finding->cause = CAUSE_REFUSED;
	settle(trial, finding, answer == ANSWER_ONCE || answer == ANSWER_ALWAYS,
	       answer == ANSWER_ALWAYS || answer == ANSWER_NEVER);
	return true;
}

/* The hooks' lock is held until the call is counted, so that they too see exact counts. */
static void hold_hooks(bool *held, bool wanted)
{
	if (wanted && !*held)
		hook_lock();
	if (*held && !wanted)
		hook_unlock();
	*held = wanted;
}

static inline void fall_back(enum judge_fallback fallback, struct ruling_verdict *verdict)
{
	if (verdict->line || fallback == FALLBACK_PERMIT)
		return;
	verdict->fixed = verdict->ranged = false;
	if (fallback == FALLBACK_FAIL) {
		verdict->action = RULING_DENY;
		verdict->fails = true;
		verdict->error = EPERM;
	}
}

/* False if the trial must begin again. */
static inline bool find(const struct trial *trial, struct policy *policy,
			const struct ruling_call *call, struct finding *finding, bool *held)
{
	bool had_answer = finding->policy == policy && finding->consulted;
	struct ruling_verdict again, *verdict = had_answer ? &again : &finding->verdict;

	if (trial->syscall)
		ruling_decide_syscall(policy->ruling, &policy->subject, trial->number, call,
				      verdict);
	else
		ruling_decide(policy->ruling, &policy->subject, trial->number, call, verdict);
	fall_back(trial->arguments->fallback, verdict);
	if (had_answer) {
		if (again.step == finding->verdict.step && again.cause == RULING_BY_RULE)
			return true;
		finding->verdict = again;
	}
	finding->policy = policy;
	finding->cause = (enum uplink_cause)verdict->cause;
	finding->consulted = false;
	if (verdict->action == RULING_PERMIT || verdict->action == RULING_DENY)
		return true;
	hold_hooks(held, verdict->action == RULING_HOOK);
	if (is_settled(trial, finding))
		return true;
	if (verdict->action == RULING_HOOK)
		consult_hook(trial, finding);
	else if (!consult_person(trial, finding))
		return false;
	finding->consulted = true;
	return true;
}

static int64_t now(void)
{
	struct timespec time = {0};

	SYS(clock_gettime, CLOCK_REALTIME, &time);
	return time.tv_sec;
}

/* A verdict that hangs on the count holds only if no other thread has been counted meanwhile. */
static bool count_permit(struct call_count *count, uint64_t calls, bool counted)
{
	if (counted)
		return __atomic_compare_exchange_n(&count->permitted, &calls, calls + 1, false,
						   __ATOMIC_RELAXED, __ATOMIC_RELAXED);
	__atomic_add_fetch(&count->permitted, 1, __ATOMIC_RELAXED);
	return true;
}

static enum trial_outcome permit(const struct trial *trial, struct policy *const *policies)
{
	bool always = true, ranged = true;

	for (size_t rank = 0; rank < DOCKET_POLICIES; rank++) {
		const struct finding *finding = &trial->findings[rank];

		if (!policies[rank])
			continue;
		if (finding->verdict.action != RULING_PERMIT)
			spare(trial, finding);
		else if (finding->verdict.log)
			report(trial, UPLINK_LOGGED, finding);
		always &= finding->verdict.fixed && !finding->verdict.log;
		ranged &= finding->verdict.ranged && !finding->verdict.log;
	}
	return always ? TRIAL_ALWAYS_PERMITTED : ranged ? TRIAL_RANGE_PERMITTED : TRIAL_PERMITTED;
}

enum trial_outcome trial_run(struct trial *trial, struct judge_failure *failure)
{
	struct policy *const *policies = trial->worker->docket->policies[trial->module->index];
	const struct ruling_call call = {
		.registers = trial->arguments->registers,
		.stack = trial->arguments->stack,
		.calls = __atomic_load_n(&trial->count->permitted, __ATOMIC_RELAXED),
		.read = trial->arguments->read,
		.now = now,
		.ranges = &trial->ranges,
	};
	bool held = false, counted = false, stands;

	trial->ranges.count = 0;
	for (size_t rank = 0; rank < DOCKET_POLICIES; rank++) {
		struct finding *finding = &trial->findings[rank];

		if (!policies[rank])
			continue;
		if (!find(trial, policies[rank], &call, finding, &held))
			return TRIAL_AGAIN;
		if (finding->verdict.action != RULING_PERMIT &&
		    !ruling_permissive(policies[rank]->ruling)) {
			hold_hooks(&held, false);
			return deny(trial, finding, failure);
		}
		counted |= finding->verdict.counted;
	}
	stands = trial->worker->docket->generation == trial_announced() &&
		 count_permit(trial->count, call.calls, counted);
	hold_hooks(&held, false);
	return stands ? permit(trial, policies) : TRIAL_AGAIN;
}

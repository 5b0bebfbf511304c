#include <asm/prctl.h>
#include <sys/mman.h>

#include "common/bounds.h"
#include "smodd/handle/hook-inside.h"

/* A call only counts itself; it is the first thread that looks, this often, for one that stays. */
#define LOOK_MILLISECONDS 500
#define LOOKS_MAX (LIMIT_HOOK_SECONDS * 1000 / LOOK_MILLISECONDS)

/* A fork waits no longer, since the hook may be waiting for a lock that the fork holds. */
#define FORK_PATIENCE_SECONDS 1

static struct bare_lock lock;
static bool locked_for_fork;

/* The lock's holder writes this. The two counts are odd for as long as that lasts. */
static struct {
	volatile uint64_t runs, outputs;
	volatile uint32_t worker_number;
	const struct policy *policy;
	size_t (*read)(void *to, uint64_t from, size_t size);
	char *remark;
	uint64_t way_back;
	enum uplink_cause cause;
	bool on_own_thread;
} running;

static volatile uint64_t overdue_run;

void hook_lock(void)
{
	bare_lock(&lock);
}

void hook_unlock(void)
{
	bare_unlock(&lock);
}

noreturn void hook_abandon(enum uplink_cause cause, const char *remark)
{
	running.policy->hook->broken = true;
	running.cause = cause;
	bare_format(running.remark, HOOK_REMARK_SIZE, "%s", remark);
	hook_return(running.way_back);
}

void hook_check_time(void)
{
	char remark[32];

	if (overdue_run != running.runs)
		return;
	bare_format(remark, sizeof(remark), "no answer in %d seconds", LIMIT_HOOK_SECONDS);
	hook_abandon(CAUSE_HOOK_HUNG, remark);
}

void hook_take_own_thread(void)
{
	const struct hook *hook = running.policy->hook;

	SYS(arch_prctl, ARCH_SET_FS, hook->thread_pointer);
	running.on_own_thread = true;
	if (hook->on_own_thread)
		*hook->on_own_thread = true;
}

long hook_output(int file, const void *bytes, size_t size)
{
	long result;

	running.outputs++;
	result = worker_ask_output(worker_self(), file, bytes, size);
	running.outputs++;
	return result;
}

static noreturn void on_ready(void (*run)(struct hook_call *call), volatile uint8_t *on_own_thread)
{
	struct hook *hook = running.policy->hook;

	hook->run = run;
	hook->on_own_thread = on_own_thread;
	hook->stack = (uint64_t)__builtin_frame_address(0) & ~15UL;
	hook_return(running.way_back);
}

static size_t on_read(void *to, uint64_t from, size_t size)
{
	hook_check_time();
	return running.read(to, from, size);
}

static int32_t on_zone_offset(int64_t moment)
{
	return ruling_zone_offset(running.policy->ruling, moment);
}

static void start(const struct policy *policy)
{
	struct hook *hook = policy->hook;

	hook->host = (struct hook_host){
		.size = sizeof(hook->host),
		.uid = policy->subject.uid,
		.group_count = policy->subject.group_count,
		.groups = policy->subject.groups,
		.program = policy->subject.program,
		.ready = on_ready,
		.take_own_thread = hook_take_own_thread,
		.read = on_read,
		.zone_offset = on_zone_offset,
		.license_until = &policy->subject.license->until,
		.license_seats = &policy->subject.license->seats,
		.license_holder = policy->subject.license->holder,
		.license_policy = policy->subject.license->policy,
	};
	SYS(mlock2, hook->image.start, span_size(hook->image), MLOCK_ONFAULT);
	gate_reset_fp();
	hook_start_on(hook->stack, &running.way_back, hook->entry);
}

/* What an exception says ends up on a terminal, in a message of one line. */
static void tidy(char *remark)
{
	remark[HOOK_REMARK_SIZE - 1] = '\0';
	for (; *remark; remark++)
		if ((uint8_t)*remark < ' ')
			*remark = ' ';
}

enum uplink_cause hook_run(struct worker *worker, const struct policy *policy,
			   size_t (*read)(void *to, uint64_t from, size_t size),
			   struct hook_call *call)
{
	struct hook *hook = policy->hook;

	call->remark[0] = '\0';
	if (!hook || hook->broken)
		return CAUSE_HOOK_BROKEN;
	running.policy = policy;
	running.read = read;
	running.remark = call->remark;
	running.cause = CAUSE_RULE;
	running.worker_number = worker->number;
	running.runs++;
	worker->in_hook = true;
	if (!hook->run)
		start(policy);
	if (!hook->broken)
		hook_call_on(hook->stack, &running.way_back, hook->run, call);
	worker->in_hook = false;
	running.runs++;

	if (running.on_own_thread) {
		SYS(arch_prctl, ARCH_SET_FS, worker->thread_pointer);
		running.on_own_thread = false;
		if (hook->on_own_thread)
			*hook->on_own_thread = false;
	}
	if (running.cause || call->decision != HOOK_THREW)
		return running.cause;
	tidy(call->remark);
	return CAUSE_HOOK_THREW;
}

noreturn void hook_on_fault(int signal)
{
	running.outputs += running.outputs % 2;
	hook_abandon(CAUSE_HOOK_CRASHED, signal == SIGFPE ? "an arithmetic fault"
					 : signal == SIGILL || signal == SIGTRAP
						 ? "a trap"
						 : "a bad address, or its stack is full");
}

long hook_on_syscall(const struct gate_call *call)
{
	hook_check_time();
	return hook_system_call(running.policy->hook, call);
}

/* The handle's own code is never cut short; it looks at the time where that is safe. */
void hook_on_interrupt(uint64_t address)
{
	if (!span_has(HANDLE_CODE, address))
		hook_check_time();
}

/* Looks are counted, and not seconds, so that a machine that was suspended blames no hook. */
int hook_watch(void)
{
	static uint64_t next_look, seen_run, seen_output, looks;
	uint64_t now, run = running.runs, output = running.outputs;

	if (!__atomic_load_n(&hook_count, __ATOMIC_RELAXED))
		return -1;
	now = bare_milliseconds();
	if (now < next_look)
		return (int)(next_look - now);
	next_look = now + LOOK_MILLISECONDS;
	if (run != seen_run || run % 2 == 0)
		looks = 0;
	else if (output != seen_output || output % 2 == 0)
		looks++;
	seen_run = run;
	seen_output = output;
	if (looks >= LOOKS_MAX) {
		overdue_run = run;
		worker_interrupt(running.worker_number);
	}
	return LOOK_MILLISECONDS;
}

void hook_before_fork(void)
{
	locked_for_fork = bare_lock_within(&lock, FORK_PATIENCE_SECONDS);
}

void hook_after_fork(bool child)
{
	if (child && running.runs % 2) {
		running.policy->hook->broken = true;
		running.runs++;
	}
	if (child && running.on_own_thread) {
		running.policy->hook->broken = true;
		running.on_own_thread = false;
	}
	if (child)
		running.outputs = 0;
	if (child || locked_for_fork)
		hook_unlock();
}

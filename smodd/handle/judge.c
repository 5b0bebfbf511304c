#include "smodd/handle/judge.h"

#include <asm/unistd.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <time.h>

#include "smodd/handle/custody.h"
#include "smodd/handle/hook.h"
#include "smodd/handle/question.h"
#include "smodd/handle/trial.h"

/* How long a call waits for a daemon that announced new rulings and then died. */
#define CATCH_UP_SECONDS 30

#define SYSCALLS (RULING_SYSCALL_OTHER + 1)

static struct bench {
	struct call_count *counts, *syscall_counts;
	/* For each callee, the generation in which it is always permitted. */
	uint32_t *permitted_in;
} benches[PROGRAM_MODULES_MAX];

static uint32_t generation;

/* Both kinds of count are shared with the handles of the program's forks. */
static struct call_count *all_counts, *all_syscall_counts;

bool judge_open(int counts_file)
{
	const int writable = PROT_READ | PROT_WRITE;

	all_counts = heap_map(PAGE, writable, MAP_SHARED, counts_file, 0);
	all_syscall_counts = heap_map(sizeof(struct call_count) * SYSCALLS * PROGRAM_MODULES_MAX,
				      writable, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	return all_counts && all_syscall_counts;
}

static bool add_bench(uint32_t module)
{
	size_t end = 0, size;
	long view;

	for (uint32_t i = 0; i <= module; i++)
		end += record->modules[i].function_count;
	size = page_up((end + 1) * sizeof(*all_counts));
	/* From a size of 0 this is another view of the file, which has grown with the session. */
	view = SYS(mremap, all_counts, 0, size, MREMAP_MAYMOVE | MREMAP_FIXED, heap_reserve(size));
	if (view <= 0)
		return false;
	benches[module] = (struct bench){
		(struct call_count *)view + end - record->modules[module].function_count,
		all_syscall_counts + (size_t)module * SYSCALLS,
		heap_allocate(docket_callees(module) * sizeof(uint32_t)),
	};
	return benches[module].permitted_in;
}

uint32_t judge_generation(void)
{
	return __atomic_load_n(&generation, __ATOMIC_ACQUIRE);
}

bool judge_adopt(uint32_t offered, const int *files, size_t file_count)
{
	if (offered <= generation)
		return true;
	while (module_count() < file_count / MODULE_FILES)
		if (!add_bench(module_count()) ||
		    !module_load(files[module_count() * MODULE_FILES + MODULE_IMAGE]))
			return false;
	if (!docket_publish(offered, files))
		return false;
	__atomic_store_n(&generation, offered, __ATOMIC_RELEASE);
	SYS(futex, &generation, FUTEX_WAKE_PRIVATE, INT32_MAX);
	return true;
}

static __attribute__((noinline)) void wait_for_rulings(struct worker *worker)
{
	struct timespec patience = {.tv_sec = CATCH_UP_SECONDS};
	uint32_t have;

	while ((have = judge_generation()) != trial_announced()) {
		if (record->board.status)
			worker_stop(worker, record->board.status, "%s", record->board.reason);
		if (SYS(futex, &generation, FUTEX_WAIT_PRIVATE, have, &patience) == -ETIMEDOUT)
			worker_stop(
				worker, EXIT_NO_SESSION,
				"the policy has changed, and smodd has not sent it; start smodd");
	}
	docket_take(worker);
}

void judge_catch_up(struct worker *worker)
{
	if (!worker->docket || worker->docket->generation != trial_announced())
		wait_for_rulings(worker);
}

/* The whole cost of a call that is always permitted. */
static inline bool passes_at_once(const uint32_t *permitted_in, struct call_count *count)
{
	if (__atomic_load_n(permitted_in, __ATOMIC_RELAXED) != trial_announced())
		return false;
	__atomic_add_fetch(&count->permitted, 1, __ATOMIC_RELAXED);
	return true;
}

bool judge_always_permitted(uint32_t module, uint32_t function)
{
	const struct bench *bench = &benches[module];

	return passes_at_once(&bench->permitted_in[function], &bench->counts[function]);
}

static inline struct permit *permit_for(struct worker *worker, const struct call_count *count)
{
	return &worker->permits[(uint64_t)count / sizeof(*count) % WORKER_PERMITS];
}

/* A condition on integers is evaluated again only when one of them leaves its range. */
static inline bool passes_in_range(struct worker *worker, struct call_count *count,
				   const uint64_t *registers)
{
	const struct permit *permit = permit_for(worker, count);

	if (permit->count != count || !ruling_ranges_have(&permit->ranges, registers))
		return false;
	return passes_at_once(&permit->generation, count);
}

static inline bool try(struct trial *trial, struct judge_failure *failure)
{
	struct worker *worker = trial->worker;
	enum trial_outcome outcome;

	for (size_t rank = 0; rank < DOCKET_POLICIES; rank++)
		trial->findings[rank].policy = NULL;
	do {
		judge_catch_up(worker);
		outcome = trial_run(trial, failure);
	} while (outcome == TRIAL_AGAIN);
	if (outcome == TRIAL_ALWAYS_PERMITTED)
		__atomic_store_n(&benches[trial->module->index].permitted_in[trial->callee],
				 worker->docket->generation, __ATOMIC_RELAXED);
	if (outcome == TRIAL_RANGE_PERMITTED && !trial->syscall)
		*permit_for(worker, trial->count) =
			(struct permit){trial->count, worker->docket->generation, trial->ranges};
	return outcome != TRIAL_FAILED;
}

/* Field by field, since clearing the findings would cost more than most conditions do. */
static inline void open_trial(struct trial *trial, struct worker *worker,
			      const struct module *module, uint32_t number, bool syscall)
{
	const struct bench *bench = &benches[module->index];

	trial->worker = worker;
	trial->module = module;
	trial->number = number;
	trial->syscall = syscall;
	trial->callee = number + (syscall ? module->admission->function_count : 0);
	trial->count = (syscall ? bench->syscall_counts : bench->counts) + number;
}

bool judge_call_with(struct worker *worker, const struct module *module, uint32_t function,
		     const struct judge_arguments *arguments, struct judge_failure *failure)
{
	struct trial trial;

	if (judge_always_permitted(module->index, function) ||
	    passes_in_range(worker, &benches[module->index].counts[function], arguments->registers))
		return true;
	open_trial(&trial, worker, module, function, false);
	trial.arguments = arguments;
	return try(&trial, failure);
}

bool judge_call(struct worker *worker, const struct module *module, uint32_t function,
		struct judge_failure *failure)
{
	const uint64_t *r = worker->gate.registers.r;

	if (judge_always_permitted(module->index, function))
		return true;
	return judge_call_with(
		worker, module, function,
		&(struct judge_arguments){
			{r[REG_RDI], r[REG_RSI], r[REG_RDX], r[REG_RCX], r[REG_R8], r[REG_R9]},
			r[REG_RSP] + 8,
			worker_read,
			FALLBACK_PERMIT,
		},
		failure);
}

noreturn void judge_withheld(struct worker *worker, const struct module *module, uint32_t function)
{
	struct trial trial;

	open_trial(&trial, worker, module, function, false);
	trial_refuse(&trial, CAUSE_RULE, " by the premanifest, which leaves it out");
}

noreturn void judge_malformed(struct worker *worker, const struct module *module, uint32_t function,
			      enum uplink_cause cause, const char *name, const char *complaint)
{
	char reason[BOOTSTRAP_REASON_SIZE];
	struct trial trial;

	bare_format(reason, sizeof(reason), ": %s %s", name, complaint);
	open_trial(&trial, worker, module, function, false);
	trial_refuse(&trial, cause, reason);
}

/* A system call changes no vector register, but a hook does, and so does a bad pointer's fault. */
static bool try_keeping_vectors(struct trial *trial, struct judge_failure *failure)
{
	struct gate_fp saved;
	bool permitted;

	gate_save_fp(&saved);
	permitted = try(trial, failure);
	gate_load_fp(&saved);
	return permitted;
}

bool judge_syscall_for(struct worker *worker, const struct module *module,
		       const struct gate_call *call, enum judge_fallback fallback, long *result)
{
	struct judge_arguments arguments = {.read = worker_read, .fallback = fallback};
	struct judge_failure failure;
	struct trial trial;

	/* The kernel ignores the number's upper half. */
	open_trial(&trial, worker, module, lesser((uint32_t)call->number, RULING_SYSCALL_OTHER),
		   true);
	if (passes_at_once(&benches[module->index].permitted_in[trial.callee], trial.count))
		return true;
	memcpy(arguments.registers, call->argument, sizeof(arguments.registers));
	trial.arguments = &arguments;
	if (try_keeping_vectors(&trial, &failure))
		return true;
	*result = failure.error ? -failure.error : failure.value;
	return false;
}

bool judge_syscall(struct worker *worker, const struct gate_call *call, long *result)
{
	const struct module *modules[CUSTODY_DEPTH + 1];
	size_t count;

	judge_catch_up(worker);
	if (!worker->docket->judges_syscalls)
		return true;
	/* The x32 numbers would be a way around the rules. */
	if (call->number & __X32_SYSCALL_BIT) {
		*result = -ENOSYS;
		return false;
	}
	count = custody_list(worker, modules);
	for (size_t i = 0; i < count; i++)
		if (!judge_syscall_for(worker, modules[i], call, FALLBACK_PERMIT, result))
			return false;
	return true;
}

void judge_before_fork(void)
{
	hook_before_fork();
	docket_before_fork();
}

void judge_after_fork(bool child)
{
	hook_after_fork(child);
	docket_after_fork(child);
	if (child)
		question_forget_all();
}

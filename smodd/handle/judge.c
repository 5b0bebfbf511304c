#include "smodd/handle/judge.h"

#include <linux/futex.h>
#include <sys/mman.h>
#include <time.h>

#include "smodd/handle/uplink.h"

/* How long a call waits for a daemon that announced new rulings and then died. */
#define CATCH_UP_SECONDS 30

struct bench {
	const struct ruling *ruling;
	size_t ruling_size;
	struct call_count *counts;
	/* For each function, the generation in which it is always permitted. */
	uint32_t *permitted_in;
};

static struct bench benches[PROGRAM_MODULES_MAX];
static struct ruling_subject subject;
static uint32_t generation;
static struct bare_lock lock; /* over the rulings */

bool judge_open(int counts_file)
{
	struct call_count *counts;
	uint32_t *permitted_in;
	size_t total = 0;

	subject = (struct ruling_subject){record->uid, record->group_count, record->groups,
					  record->program};
	for (uint32_t i = 0; i < record->module_count; i++)
		total += record->modules[i].function_count;
	counts = heap_map(total * sizeof(*counts), PROT_READ | PROT_WRITE, MAP_SHARED, counts_file,
			  0);
	permitted_in = heap_allocate(total * sizeof(*permitted_in));
	if (!counts || !permitted_in)
		return false;
	for (uint32_t i = 0; i < record->module_count; i++) {
		benches[i].counts = counts;
		benches[i].permitted_in = permitted_in;
		counts += record->modules[i].function_count;
		permitted_in += record->modules[i].function_count;
	}
	return true;
}

uint32_t judge_generation(void)
{
	return __atomic_load_n(&generation, __ATOMIC_ACQUIRE);
}

bool judge_adopt(uint32_t offered, const int *files)
{
	bool whole = true;

	if (offered <= generation)
		return true;
	bare_lock(&lock);
	for (uint32_t i = 0; i < record->module_count && whole; i++) {
		struct bench *bench = &benches[i];

		if (bench->ruling)
			SYS(munmap, bench->ruling, bench->ruling_size);
		bench->ruling =
			heap_view(files[i * MODULE_FILES + MODULE_RULING], &bench->ruling_size);
		whole = bench->ruling;
	}
	if (whole) {
		__atomic_store_n(&generation, offered, __ATOMIC_RELEASE);
		bare_unlock(&lock);
		SYS(futex, &generation, FUTEX_WAKE_PRIVATE, INT32_MAX);
	}
	return whole;
}

static uint32_t announced(void)
{
	return __atomic_load_n(&record->board.generation, __ATOMIC_ACQUIRE);
}

void judge_catch_up(struct worker *worker)
{
	struct timespec patience = {.tv_sec = CATCH_UP_SECONDS};
	uint32_t have;

	while ((have = judge_generation()) != announced()) {
		if (record->board.status)
			worker_stop(worker, record->board.status, "%s", record->board.reason);
		if (SYS(futex, &generation, FUTEX_WAIT_PRIVATE, have, &patience) == -ETIMEDOUT)
			worker_stop(
				worker, EXIT_NO_SESSION,
				"the policy has changed, and smodd has not sent it; start smodd");
	}
}

static void count(uint64_t *counter)
{
	__atomic_add_fetch(counter, 1, __ATOMIC_RELAXED);
}

static noreturn void deny(struct worker *worker, const struct module *module, uint32_t function,
			  uint32_t line, const char *by)
{
	count(&benches[module->index].counts[function].denied);
	uplink_report(&(struct uplink_message){UPLINK_DENIED, .module = module->index,
					       .function = function, .line = line});
	worker_stop(worker, EXIT_DENIED, "%s@%u: %s denied by %s", module->admission->name,
		    module->admission->version, module_function_name(module, function), by);
}

noreturn void judge_withheld(struct worker *worker, const struct module *module, uint32_t function)
{
	deny(worker, module, function, 0, "the premanifest, which leaves it out");
}

static void evaluate(struct worker *worker, const struct module *module, uint32_t function)
{
	const uint64_t *r = worker->gate.registers.r;
	const uint64_t registers[] = {r[REG_RDI], r[REG_RSI], r[REG_RDX],
				      r[REG_RCX], r[REG_R8],  r[REG_R9]};
	struct bench *bench = &benches[module->index];
	struct ruling_call call = {
		.registers = registers,
		.stack = r[REG_RSP] + 8,
		.calls = bench->counts[function].permitted,
		.read = worker_read,
	};
	struct ruling_verdict verdict;
	char by[PROGRAM_NAME_SIZE + 64];

	judge_catch_up(worker);
	bare_lock(&lock);
	ruling_decide(bench->ruling, &subject, function, &call, &verdict);
	if (verdict.action == RULING_PERMIT && verdict.fixed)
		bench->permitted_in[function] = generation;
	bare_unlock(&lock);
	if (verdict.action == RULING_PERMIT)
		return;
	bare_format(by, sizeof(by),
		    verdict.line ? "policy \"%s\", line %u" : "policy \"%s\": no rule matches it",
		    module->admission->policy, verdict.line);
	deny(worker, module, function, verdict.line, by);
}

bool judge_call(struct worker *worker, const struct module *module, uint32_t function,
		struct judge_failure *failure)
{
	struct bench *bench = &benches[module->index];

	(void)failure;
	if (bench->permitted_in[function] != announced())
		evaluate(worker, module, function);
	count(&bench->counts[function].permitted);
	return true;
}

bool judge_syscall(struct worker *worker, const struct gate_call *call, long *result)
{
	(void)call;
	(void)result;
	judge_catch_up(worker);
	return true;
}

void judge_before_fork(void)
{
}

void judge_after_fork(bool child)
{
	/* Only this thread changes the rulings, so whoever held the lock left them whole. */
	if (child)
		lock = (struct bare_lock){0};
}

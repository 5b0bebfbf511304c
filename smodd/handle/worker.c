#include "smodd/handle/worker.h"

#include <asm/prctl.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/mman.h>

#include "kernel/smod.h"
#include "smodd/handle/code.h"
#include "smodd/handle/docket.h"
#include "smodd/handle/judge.h"
#include "smodd/handle/orders.h"
#include "smodd/handle/route.h"
#include "smodd/handle/signals.h"

/* A worker's place is fixed by its number: a guard, two stacks, the struct, and the channel. */
#define BLOCK_SIZE (256UL << 10)
#define SIGNAL_STACK_SIZE (64UL << 10)
#define STACK_SIZE (BLOCK_SIZE - SIGNAL_STACK_SIZE - 3 * PAGE)

/* What a resumed context may set: the arithmetic flags, and direction. */
#define FLAGS_SETTABLE 0xcd5UL

_Static_assert(sizeof(struct worker) <= PAGE, "a worker has one page");

static bool mapped[SESSION_THREADS_MAX];
static uint64_t mapped_end; /* of the numbers ever used */

static struct worker *worker_at(uint64_t number)
{
	return (struct worker *)(HANDLE_WORKERS + (number + 1) * BLOCK_SIZE - 2 * PAGE);
}

uint32_t worker_number(const struct worker *worker)
{
	return (uint32_t)(((uint64_t)worker - HANDLE_WORKERS) / BLOCK_SIZE);
}

static stack_t signal_stack(const struct worker *worker)
{
	return (stack_t){.ss_sp = (char *)worker - SIGNAL_STACK_SIZE, .ss_size = SIGNAL_STACK_SIZE};
}

static uint64_t stack_top(const struct worker *worker)
{
	return (uint64_t)worker - SIGNAL_STACK_SIZE;
}

/* Returns the kind of the answer. The client may have orders first. */
static int ask(struct worker *worker, int kind)
{
	struct channel *channel = worker->end.channel;

	for (;;) {
		int answer = smod_call(&worker->end, kind, 0);
		struct smod_order order;

		if (answer >= 0 && answer != CHANNEL_ORDER)
			return answer;
		kind = answer < 0 ? CHANNEL_NOTHING : CHANNEL_RESULT;
		if (answer == CHANNEL_ORDER) {
			order = *(volatile struct smod_order *)&channel->order;
			channel->result = orders_change_memory(&order, -1);
		}
	}
}

static void follow_thread_pointer(struct worker *worker)
{
	uint64_t wanted = *(volatile uint64_t *)&worker->end.channel->thread_pointer;

	if (wanted != worker->thread_pointer)
		SYS(arch_prctl, ARCH_SET_FS, wanted);
	worker->thread_pointer = wanted;
}

static noreturn void resume(struct worker *worker)
{
	const struct channel *channel = worker->end.channel;
	struct gate_fp fp;
	struct gate_ucontext context = {
		.flags = GATE_CONTEXT_FLAGS,
		.stack = signal_stack(worker),
		.registers = *(const volatile struct gate_registers *)&channel->context.registers,
		.fp = fp.bytes,
	};
	uint64_t *r = context.registers.r;
	const struct placed *where = module_section_at(r[REG_RIP]);

	if (!code_is_marked(r[REG_RIP]))
		worker_stop(worker, EXIT_DENIED,
			    "resuming at 0x%lx denied: no module was interrupted there",
			    r[REG_RIP]);
	r[REG_EFL] &= FLAGS_SETTABLE;
	r[REG_CSGSFS] = GATE_SEGMENTS;
	gate_copy_fp(&fp, channel->context.fp.bytes);
	if (where)
		worker->module = where->module;
	gate_restore(&context);
}

static noreturn void quit(struct worker *worker)
{
	if (worker->has_timer)
		SYS(timer_delete, worker->timer);
	docket_release(worker);
	channel_farewell(&worker->end, CHANNEL_RESULT);
	for (;;)
		SYS(exit, 0);
}

/* Runs on an empty stack: whatever the worker was waiting for, the client has moved on. */
static noreturn void obey(void)
{
	struct worker *worker = worker_self();
	int kind = *(volatile uint16_t *)&worker->end.channel->kind;

	if (kind == CHANNEL_QUIT)
		quit(worker);
	judge_catch_up(worker);
	follow_thread_pointer(worker);
	if (kind == CHANNEL_RESUME)
		resume(worker);
	if (kind != CHANNEL_GO)
		bare_exit(HANDLE_BAD_MESSAGE);
	channel_get(worker->end.channel, &worker->gate);
	route(worker, true);
}

noreturn void worker_yield(struct worker *worker, enum channel_kind kind)
{
	ask(worker, kind);
	gate_start_over(obey);
}

noreturn void worker_stop(struct worker *worker, int status, const char *format, ...)
{
	struct bootstrap_answer *stop = &worker->end.channel->stop;
	va_list arguments;

	stop->status = status;
	va_start(arguments, format);
	bare_vformat(stop->reason, sizeof(stop->reason), format, arguments);
	va_end(arguments);
	worker_yield(worker, CHANNEL_STOP);
}

noreturn void worker_suspend(struct worker *worker, const struct gate_registers *registers,
			     const siginfo_t *fault)
{
	struct channel *channel = worker->end.channel;

	code_mark(registers->r[REG_RIP]);
	channel->context.registers = *registers;
	channel->fault.signal = fault ? fault->si_signo : 0;
	channel->fault.code = fault ? fault->si_code : 0;
	channel->fault.address = fault ? (uint64_t)fault->si_addr : 0;
	worker_yield(worker, CHANNEL_SUSPENDED);
}

static long ask_result(struct worker *worker, enum channel_kind kind)
{
	if (ask(worker, kind) != CHANNEL_RESULT)
		bare_exit(HANDLE_BAD_MESSAGE);
	return worker->end.channel->result;
}

bool worker_ask_page(struct worker *worker, uint64_t address, bool writing)
{
	struct span page = {page_down(address), page_down(address) + PAGE};

	if (!code_is_free(page))
		return false;
	worker->end.channel->page.address = address;
	worker->end.channel->page.writing = writing;
	return !ask_result(worker, CHANNEL_PAGE);
}

long worker_ask_service(struct worker *worker, const struct gate_call *call)
{
	worker->end.channel->call = *call;
	return ask_result(worker, CHANNEL_SERVICE);
}

long worker_ask_output(struct worker *worker, int file, const void *bytes, size_t size)
{
	struct channel *channel = worker->end.channel;
	long result;

	size = lesser(size, sizeof(channel->output.bytes));
	channel->output.file = file;
	channel->output.size = (uint32_t)size;
	memcpy(channel->output.bytes, bytes, size);
	result = ask_result(worker, CHANNEL_OUTPUT);
	return result < 0 ? result : (long)lesser((uint64_t)result, size);
}

void judge_offer_denial(struct worker *worker, const char *line, struct judge_failure *failure)
{
	struct channel *channel = worker->end.channel;

	bare_format(channel->stop.reason, sizeof(channel->stop.reason), "%s", line);
	ask_result(worker, CHANNEL_DENIED);
	*failure = (struct judge_failure){0, channel->call.argument[0],
					  (uint64_t)channel->call.number};
	if (!failure->handler)
		worker_stop(worker, EXIT_DENIED, "%s", line);
}

/* Every system call of a module's is the client's to make, so that it acts as the client. */
noreturn void gate_on_syscall(void)
{
	struct worker *worker = worker_self();
	struct channel *channel = worker->end.channel;
	uint64_t *r = worker->gate.registers.r;
	struct gate_call call = gate_call_of(&worker->gate.registers);
	long result;
	int answer;

	if (!judge_syscall(worker, &call, &result)) {
		r[REG_RAX] = (uint64_t)result;
		gate_leave();
	}
	channel->call = call;
	answer = ask(worker, CHANNEL_SYSCALL);
	r[REG_RAX] = (uint64_t)channel->result;
	if (answer == CHANNEL_RESULT) {
		follow_thread_pointer(worker);
		gate_leave();
	}
	if (answer != CHANNEL_SUSPEND)
		gate_start_over(obey);
	if (channel->rewind) {
		r[REG_RAX] = (uint64_t)call.number;
		r[REG_RIP] -= SITE_SYSCALL_SIZE;
	}
	gate_save_fp(&channel->context.fp);
	worker_suspend(worker, &worker->gate.registers, NULL);
}

static void begin(void *block)
{
	struct worker *worker = block;
	stack_t stack = signal_stack(worker);

	signals_begin_thread(worker, stack_top(worker), &stack);
	worker_yield(worker, CHANNEL_NOTHING);
}

static long map_block(uint64_t number)
{
	const struct worker *worker = worker_at(number);
	uint64_t bottom = stack_top(worker) - STACK_SIZE, channel = (uint64_t)worker + PAGE;
	long result = SYS(mmap, bottom, channel - bottom, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE, -1, 0);

	if (result >= 0)
		result = SYS(mmap, channel, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
			     session.memory, SESSION_CHANNELS + number * PAGE);
	mapped[number] = result >= 0;
	mapped_end = greater(mapped_end, number + 1);
	return result;
}

long worker_start(uint64_t number)
{
	struct worker *worker = worker_at(number);
	struct gate_call clone = {
		SYS_clone,
		{HANDLE_THREAD_FLAGS, (long)stack_top(worker), (long)&worker->tid,
		 (long)&worker->tid},
	};
	long result;
	int tid;

	if (number >= SESSION_THREADS_MAX)
		return -EINVAL;
	if (!mapped[number] && (result = map_block(number)) < 0)
		return result;
	/* The last one with this number has said farewell, but may still be on its stack. */
	while ((tid = __atomic_load_n(&worker->tid, __ATOMIC_ACQUIRE)))
		SYS(futex, &worker->tid, FUTEX_WAIT, tid);
	*worker = (struct worker){
		.end = {.channel = (struct channel *)((char *)worker + PAGE),
			.side = CHANNEL_HANDLE},
		.number = (uint32_t)number,
	};
	result = gate_clone(&clone, stack_top(worker), begin, worker);
	return result < 0 ? result : 0;
}

long worker_interrupt(uint64_t number)
{
	if (number >= SESSION_THREADS_MAX || !mapped[number])
		return -EINVAL;
	return signals_interrupt(worker_at(number));
}

void worker_forget_all(void)
{
	SYS(munmap, HANDLE_WORKERS, mapped_end * BLOCK_SIZE);
	memset(mapped, 0, mapped_end);
	mapped_end = 0;
}

#include "smodd/handle/isolated/threads.h"

#include <asm/prctl.h>
#include <sched.h>

#include "smodd/handle/docket.h"
#include "smodd/handle/isolated/tokens.h"
#include "smodd/handle/judge.h"
#include "smodd/handle/signals.h"

/* A block is a stack, a stack for signals, and the struct. */
#define STACK_SIZE (128UL << 10)
#define SIGNAL_STACK_SIZE (64UL << 10)

static struct thread *threads[THREADS_MAX];
static struct bare_lock lock;

static struct thread *take_block(void)
{
	struct thread *thread = NULL;

	bare_lock(&lock);
	for (uint32_t i = 0; i < THREADS_MAX && !thread; i++) {
		uint8_t *block;

		if (!threads[i] && (block = heap_allocate(STACK_SIZE + SIGNAL_STACK_SIZE + PAGE)))
			threads[i] = (struct thread *)(block + STACK_SIZE + SIGNAL_STACK_SIZE);
		if (!threads[i] || __atomic_load_n(&threads[i]->busy, __ATOMIC_ACQUIRE))
			continue;
		thread = threads[i];
		*thread = (struct thread){.worker.number = i, .busy = true};
	}
	bare_unlock(&lock);
	return thread;
}

static uint64_t stack_top(const struct thread *thread)
{
	return (uint64_t)thread - SIGNAL_STACK_SIZE;
}

static void settle_in(struct thread *thread)
{
	const stack_t stack = {.ss_sp = (void *)stack_top(thread), .ss_size = SIGNAL_STACK_SIZE};

	thread->worker.tid = (int)SYS(gettid);
	signals_begin_thread(&thread->worker, stack_top(thread), &stack);
}

bool threads_adopt_first(void)
{
	struct thread *thread = take_block();

	if (thread)
		settle_in(thread);
	return thread;
}

static void begin(void *block)
{
	struct thread *thread = block;

	settle_in(thread);
	SYS(arch_prctl, ARCH_SET_FS, thread->worker.thread_pointer);
	gate_leave();
}

static long start_thread(struct thread *parent, const long *argument)
{
	struct thread *child = take_block();
	long result;

	if (!child)
		return -EAGAIN;
	child->in_module = parent->in_module || !library;
	child->worker.thread_pointer = (uint64_t)argument[4];
	child->worker.gate.registers = parent->worker.gate.registers;
	child->worker.gate.registers.r[REG_RAX] = 0;
	child->worker.gate.registers.r[REG_RSP] = (uint64_t)argument[1];
	result = gate_clone(&(struct gate_call){SYS_clone,
						{HANDLE_THREAD_FLAGS, (long)stack_top(child),
						 argument[2], argument[3]}},
			    stack_top(child), begin, child);
	if (result < 0)
		child->busy = false;
	return result;
}

/* The C library holds its own locks by now. */
static long fork_process(struct thread *self, int *own_tid)
{
	long result;

	judge_before_fork();
	tokens_before_fork();
	bare_lock(&lock);
	result = SYS(clone, HANDLE_FORK_FLAGS);
	bare_unlock(&lock);
	tokens_after_fork(!result);
	judge_after_fork(!result);
	if (result)
		return result;
	for (size_t i = 0; i < THREADS_MAX && threads[i]; i++)
		threads[i]->busy = threads[i] == self;
	self->worker.docket = NULL;
	settle_in(self);
	*own_tid = self->worker.tid;
	return 0;
}

long threads_clone(const struct gate_call *call)
{
	struct thread *self = thread_self();

	if (call->argument[0] == (HANDLE_THREAD_FLAGS | CLONE_SETTLS))
		return start_thread(self, call->argument);
	if (self != threads[0] || !library)
		return -EPERM;
	return fork_process(self, (int *)call->argument[3]);
}

noreturn void threads_exit(int status)
{
	struct thread *self = thread_self();

	if (self->call)
		isolated_die("it ended its thread in the middle of a call");
	if (self->worker.has_timer)
		SYS(timer_delete, self->worker.timer);
	docket_release(&self->worker);
	gate_exit_thread(status, &self->busy);
}

long worker_interrupt(uint64_t number)
{
	return signals_interrupt(&threads[number]->worker);
}

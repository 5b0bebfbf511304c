#include "client-sdk/runtime/thread.h"

#include <sys/mman.h>

#include "client-sdk/runtime/cross.h"
#include "client-sdk/runtime/objects.h"
#include "client-sdk/runtime/region.h"

/* One mapping holds, in this order: two stacks, the struct thread and the channel. */
#define SIGNAL_STACK_SIZE (48UL << 10) /* two frames, with the largest processor state */
#define STACK_SIZE (32UL << 10)
#define BLOCK_SIZE (SIGNAL_STACK_SIZE + STACK_SIZE + page_up(sizeof(struct thread)) + PAGE)

/* How many threads in the handle wait for the program's next ones. */
#define IDLE_ATTACHED_MAX 2

_Static_assert(offsetof(struct gate_thread, object_entry) == OBJECT_GS_ENTRY, "stubs look there");

/* Blocks are reused and never unmapped, since a thread runs on its block to the very end. */
static struct thread *blocks;
static uint32_t block_count;
static struct bare_lock lock;

static bool is_busy(const struct thread *thread)
{
	return __atomic_load_n(&thread->busy, __ATOMIC_ACQUIRE);
}

static struct thread *add_block(void)
{
	char *memory = block_count < SESSION_THREADS_MAX ? region_allocate(BLOCK_SIZE) : NULL;
	struct thread *thread;

	if (!memory)
		return NULL;
	thread = (struct thread *)(memory + SIGNAL_STACK_SIZE + STACK_SIZE);
	thread->end.channel = (struct channel *)(memory + BLOCK_SIZE - PAGE);
	thread->number = block_count++;
	thread->next = blocks;
	blocks = thread;
	return thread;
}

struct thread *thread_take(void)
{
	struct thread *found = NULL;

	bare_lock(&lock);
	for (struct thread *each = blocks; each && !(found && found->attached); each = each->next)
		if (!is_busy(each))
			found = each;
	if (!found)
		found = add_block();
	if (found) {
		found->busy = 1;
		found->gate.pending = 0;
		found->gate.on_pending = signals_on_pending;
		found->gate.object_entry = (uint64_t)objects_join;
		found->borrowed = found->forwarding = found->suspended = false;
		found->signals = (struct signal_state){0};
	}
	bare_unlock(&lock);
	return found;
}

void thread_return(struct thread *thread)
{
	const struct channel *channel = thread->end.channel;

	/* A child that was killed in the middle of a call leaves its channel in use for good. */
	if (!thread->attached || (channel_has_turn(&thread->end) && channel->kind != CHANNEL_PAGE &&
				  channel->kind != CHANNEL_SERVICE))
		__atomic_store_n(&thread->busy, 0, __ATOMIC_RELEASE);
}

bool thread_was_summoned(int id)
{
	for (const struct thread *each = blocks; each; each = each->next)
		if (each->summoned == id)
			return true;
	return false;
}

uint64_t thread_stack_top(const struct thread *thread)
{
	return (uint64_t)thread;
}

stack_t thread_signal_stack(const struct thread *thread)
{
	return (stack_t){
		.ss_sp = (char *)thread - STACK_SIZE - SIGNAL_STACK_SIZE,
		.ss_size = SIGNAL_STACK_SIZE,
	};
}

int thread_begin(struct thread *thread)
{
	stack_t signal_stack = thread_signal_stack(thread);

	return gate_adopt(&thread->gate, thread_stack_top(thread), &signal_stack);
}

static int send_alone(const struct smod_order *order)
{
	return (int)link_order(order, 1, NULL, 0);
}

void thread_attach(struct thread *thread)
{
	thread_attach_by(thread, send_alone);
}

void thread_attach_by(struct thread *thread, int (*send)(const struct smod_order *order))
{
	struct smod_order order = {.kind = ORDER_ATTACH, .flags = thread->number};
	long result =
		SYS(mmap, thread->end.channel, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
		    thread->process->files.memory, SESSION_CHANNELS + thread->number * PAGE);

	if (result >= 0)
		result = send(&order);
	if (result < 0)
		link_stop(EXIT_NO_SESSION,
			  "the handle cannot start a thread (errno %ld); check the limits on tasks "
			  "and memory",
			  -result);
	thread->attached = true;
}

noreturn void thread_exit(int status)
{
	struct thread *self = thread_self();
	unsigned idle = 0;

	signals_hold();
	if (self->borrowed)
		for (;;)
			SYS(exit, status);
	bare_lock(&lock);
	for (const struct thread *each = blocks; each && idle < IDLE_ATTACHED_MAX;
	     each = each->next)
		idle += !is_busy(each) && each->attached;
	bare_unlock(&lock);
	if (self->attached && idle == IDLE_ATTACHED_MAX) {
		cross_exchange(self, CHANNEL_QUIT);
		self->attached = false;
	}
	gate_exit_thread(status, &self->busy);
}

bool thread_lock(void)
{
	unsigned running = 0;

	bare_lock(&lock);
	for (const struct thread *each = blocks; each && running < 2; each = each->next)
		running += is_busy(each);
	return running > 1;
}

void thread_unlock(void)
{
	bare_unlock(&lock);
}

void thread_after_fork(void)
{
	for (struct thread *each = blocks; each; each = each->next) {
		/* Even an unused channel would keep all of the parent's memory file alive. */
		SYS(mmap, each->end.channel, PAGE, PROT_NONE,
		    MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
		each->attached = each->borrowed = false;
		each->busy = each == thread_self();
	}
}

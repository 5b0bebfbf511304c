/* The kernel follows every change to the program's memory, so there is little to do here. */
#include "client-sdk/runtime/backend.h"

#include <sys/mman.h>

#include "client-sdk/runtime/region.h"
#include "client-sdk/runtime/thread.h"
#include "kernel/device/side.h"
#include "kernel/user/packet.h"

/* A stack grows by this much more than it must, since each time costs a signal and a crossing. */
#define STACK_STEP (256UL << 10)

static uint64_t mark;

int side_session(void)
{
	return __atomic_load_n(&thread_self()->process->files.memory, __ATOMIC_RELAXED);
}

uint32_t side_channel_number(const struct smod_end *end)
{
	return ((const struct thread *)((const char *)end - offsetof(struct thread, end)))->number;
}

void backend_notice(const struct bare_mapping *mapping)
{
	(void)mapping;
}

int backend_offer(const struct span *spans, size_t count)
{
	(void)spans;
	(void)count;
	mark = (uint64_t)region_allocate(PAGE);
	return mark ? side_join_as_client(side_session(), mark) : -ENOMEM;
}

int backend_share(uint64_t stack_pointer, struct span code)
{
	(void)stack_pointer;
	(void)code;
	return 0;
}

void backend_withdraw(struct span offered)
{
	(void)offered;
}

int backend_begin(const struct smod_order *order)
{
	return (int)link_order(order, 1, NULL, 0);
}

void backend_forget(struct span span)
{
	(void)span;
}

memory_call *backend_memory_call(long number)
{
	(void)number;
	return NULL;
}

void backend_follow_stack_limit(void)
{
}

static bool is_mapped(uint64_t address)
{
	return SYS(msync, page_down(address), PAGE, MS_ASYNC) == 0;
}

/* Has the kernel read there: it takes the new mask before it finds the request invalid. */
static bool touch(uint64_t address)
{
	return SYS(rt_sigprocmask, -1, page_down(address), 0, sizeof(uint64_t)) == -EINVAL;
}

/* Only the program's own touch makes its stack grow. Any other fault in the mirror is real. */
long backend_page(uint64_t address, bool writing)
{
	(void)writing;
	if (is_mapped(address) || !touch(address))
		return -EFAULT;
	if (!is_mapped(address - STACK_STEP))
		touch(address - STACK_STEP);
	return 0;
}

int backend_fault_code(int signal, int code, uint64_t address)
{
	return signal == SIGSEGV && code == SEGV_MAPERR && is_mapped(address) ? SEGV_ACCERR : code;
}

int backend_prepare_fork(void)
{
	return side_prepare_fork(side_session());
}

int backend_after_fork(void)
{
	const struct smod_order greeting = {.kind = ORDER_GREET};
	int result = side_join_as_client(side_session(), mark);

	packet_send(thread_self()->process->files.control, &greeting, sizeof(greeting), NULL, 0);
	if (result == -ECONNRESET)
		link_lost();
	return result;
}

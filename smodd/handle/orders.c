#include "smodd/handle/orders.h"

#include <sched.h>
#include <sys/mman.h>

#include "kernel/user/packet.h"
#include "smodd/handle/code.h"
#include "smodd/handle/judge.h"
#include "smodd/handle/layout.h"
#include "smodd/handle/snapshot.h"
#include "smodd/handle/uplink.h"
#include "smodd/handle/worker.h"

static long remap(struct span from, struct span to)
{
	if (!code_is_free(to))
		return -EINVAL;
	return SYS(mremap, from.start, span_size(from), span_size(to),
		   to.start == from.start ? 0 : MREMAP_MAYMOVE | MREMAP_FIXED, to.start);
}

static long change(const struct smod_order *order, int file)
{
	/* Never executable: the program's code runs in the program. */
	int protection = order->protection & (PROT_READ | PROT_WRITE);
	int sharing = order->flags == MAP_SHARED ? MAP_SHARED : MAP_PRIVATE;
	uint64_t start = order->span.start, size = span_size(order->span);
	long result;

	switch (order->kind) {
	case ORDER_MAP:
		return SYS(mmap, start, size, protection, MAP_SHARED | MAP_FIXED, session.memory,
			   start);
	case ORDER_MAP_NEW:
		result = SYS(ftruncate, file, size);
		if (result < 0)
			return result;
		/* fall through */
	case ORDER_MAP_FILE:
		return SYS(mmap, start, size, protection, sharing | MAP_FIXED, file,
			   order->other.start);
	case ORDER_PROTECT:
		return SYS(mprotect, start, size, protection);
	case ORDER_UNMAP:
		return SYS(munmap, start, size);
	case ORDER_REMAP:
		return remap(order->span, order->other);
	case ORDER_COPY:
		return snapshot_move(order->span, order->other.start);
	default:
		return -EINVAL;
	}
}

long orders_change_memory(const struct smod_order *order, int file)
{
	long result = code_is_free(order->span) ? change(order, file) : -EINVAL;

	return result < 0 ? result : 0;
}

static void swap(int *one, int *other)
{
	int kept = *one;

	*one = *other;
	*other = kept;
}

/* Returns 1 in the new handle, which has taken the two files and left its old ones there. */
static long fork_handle(struct packet_files *files, bool threads)
{
	long result = files->count == 2 ? snapshot_take(files->file[0], threads) : -EINVAL;

	if (result < 0)
		return result;
	judge_before_fork();
	code_lock();
	result = SYS(clone, HANDLE_FORK_FLAGS);
	code_unlock();
	judge_after_fork(!result);
	if (result)
		return result < 0 ? result : 0;
	swap(&session.memory, &files->file[0]);
	swap(&session.control, &files->file[1]);
	worker_forget_all();
	uplink_after_fork();
	layout_lock_text();
	return 1;
}

static long carry_out(const struct smod_order *order, struct packet_files *files)
{
	switch (order->kind) {
	case ORDER_ATTACH:
		return worker_start(order->flags);
	case ORDER_INTERRUPT:
		return worker_interrupt(order->flags);
	case ORDER_FORK:
		return fork_handle(files, order->flags);
	case ORDER_REPORT_SYSCALL:
		uplink_report(&(struct uplink_message){UPLINK_OWN_SYSCALL,
						       .function = (uint32_t)order->flags});
		return 0;
	default:
		return orders_change_memory(order, files->count ? files->file[0] : -1);
	}
}

bool orders_serve(void)
{
	struct smod_order orders[SESSION_ORDERS_MAX];
	struct packet_files files;
	long size = packet_receive(session.control, orders, sizeof(orders), &files);
	int64_t result = size < 0 ? size : 0;

	if (size <= 0 && size != -EMSGSIZE)
		return false;
	if (files.sender)
		uplink_set_client(files.sender);
	for (long i = 0; !result && i < size / (long)sizeof(orders[0]); i++)
		result = carry_out(&orders[i], &files);
	packet_close_files(&files);
	/* The new handle leaves the answer to its parent. */
	if (result <= 0)
		SYS(write, session.control, &result, sizeof(result));
	return true;
}

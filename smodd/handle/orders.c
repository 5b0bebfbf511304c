#include "smodd/handle/orders.h"

#include <sched.h>
#include <signal.h>

#include "kernel/user/packet.h"
#include "smodd/handle/backend.h"
#include "smodd/handle/code.h"
#include "smodd/handle/judge.h"
#include "smodd/handle/layout.h"
#include "smodd/handle/uplink.h"
#include "smodd/handle/worker.h"

#define NO_ANSWER 1
#define ARRIVAL_MS 60000

long orders_change_memory(const struct smod_order *order, int file)
{
	long result = code_is_free(order->span) ? backend_change_memory(order, file) : -EINVAL;

	return result < 0 ? result : 0;
}

static void swap(int *one, int *other)
{
	int kept = *one;

	*one = *other;
	*other = kept;
}

/*
 * Returns NO_ANSWER in the new handle, which has taken the two files and left its old ones there.
 */
static long fork_handle(struct packet_files *files, bool threads)
{
	long result = files->count == 2 ? backend_prepare_fork(files->file[0], threads) : -EINVAL;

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
	module_lock_texts();
	if (backend_join() < 0)
		bare_exit(HANDLE_CANNOT_START);
	return NO_ANSWER;
}

/* The daemon has told the client that the module is on its way here. */
static long lay_object(const struct smod_order *order)
{
	while (order->flags >= module_count()) {
		struct pollfd daemon = uplink_interest();

		if (order->flags >= record->module_count || SYS(poll, &daemon, 1, ARRIVAL_MS) == 0)
			return -ETIMEDOUT;
		uplink_serve();
	}
	return layout_add_object((uint32_t)order->flags, order->span, order->other,
				 order->self_bound);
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
	case ORDER_LAY:
		return lay_object(order);
	case ORDER_GREET:
		return NO_ANSWER;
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
	if (result != NO_ANSWER)
		SYS(write, session.control, &result, sizeof(result));
	return true;
}

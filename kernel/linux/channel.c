// SPDX-License-Identifier: GPL-2.0-only OR ISC
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/wait.h>

#include "channel.h"
#include "compat.h"
#include "quota.h"

/* It stays until its session is freed, so a look-up needs no reference. */
struct smod_channel {
	struct page *page;
	wait_queue_head_t sleepers;
};

static void channel_free(struct smod_session *session,
			 struct smod_channel *channel)
{
	if (channel && channel->page)
		put_page(channel->page);
	kfree(channel);
	smod_quota_return_channel(session->quota);
}

static struct smod_channel *channel_new(struct smod_session *session)
{
	struct smod_channel *channel;

	if (!smod_quota_take_channel(session->quota))
		return ERR_PTR(-EDQUOT);
	channel = kzalloc(sizeof(*channel), GFP_KERNEL_ACCOUNT);
	if (channel)
		channel->page = alloc_page(GFP_KERNEL_ACCOUNT | __GFP_ZERO);
	if (!channel || !channel->page) {
		channel_free(session, channel);
		return ERR_PTR(-ENOMEM);
	}
	init_waitqueue_head(&channel->sleepers);
	return channel;
}

static struct smod_channel *find_or_make(struct smod_session *session,
					 unsigned long number)
{
	struct smod_channel *channel = xa_load(&session->channels, number);
	struct smod_channel *earlier;

	if (channel)
		return channel;
	channel = channel_new(session);
	if (IS_ERR(channel))
		return channel;
	earlier = xa_cmpxchg(&session->channels, number, NULL, channel,
			     GFP_KERNEL_ACCOUNT);
	if (!earlier)
		return channel;
	channel_free(session, channel);
	return xa_is_err(earlier) ? ERR_PTR(xa_err(earlier)) : earlier;
}

static struct smod_channel *channel_at(struct vm_area_struct *vma)
{
	return vma->vm_private_data;
}

static vm_fault_t channel_fault(struct vm_fault *vmf)
{
	vmf->page = channel_at(vmf->vma)->page;
	get_page(vmf->page);
	return 0;
}

static const struct vm_operations_struct channel_vm_ops = {
	.fault = channel_fault,
};

int smod_channel_map(struct smod_session *session, struct vm_area_struct *vma)
{
	unsigned long number =
		vma->vm_pgoff - (SMOD_OFFSET_CHANNEL(0) >> PAGE_SHIFT);
	struct smod_channel *channel;

	if (number >= SMOD_CHANNELS_MAX)
		return -EINVAL;
	channel = find_or_make(session, number);
	if (IS_ERR(channel))
		return PTR_ERR(channel);
	smod_change_vm_flags(vma, VM_DONTCOPY | VM_IO, 0);
	vma->vm_private_data = channel;
	vma->vm_ops = &channel_vm_ops;
	return 0;
}

static int sleep_on(struct smod_session *session, struct smod_channel *channel,
		    const struct smod_call_args *args)
{
	const u32 *turn = page_address(channel->page);
	long left = args->timeout_ms ? msecs_to_jiffies(args->timeout_ms) :
				       MAX_SCHEDULE_TIMEOUT;

	left = wait_event_interruptible_timeout(
		channel->sleepers,
		READ_ONCE(*turn) != args->turn ||
			smod_session_has_ended(session),
		left);
	if (left <= 0)
		return left ? -EINTR : -ETIMEDOUT;
	return smod_session_has_ended(session) ? -ECONNRESET : 0;
}

int smod_channel_call(struct smod_session *session,
		      const struct smod_call_args *args)
{
	struct smod_channel *channel;

	if (!args->flags || args->flags & ~(SMOD_CALL_WAKE | SMOD_CALL_WAIT))
		return -EINVAL;
	if (smod_session_has_ended(session))
		return -ECONNRESET;
	channel = xa_load(&session->channels, args->channel);
	if (!channel)
		return -ENOENT;

	/* A waker that is about to sleep offers its processor. */
	if (args->flags == (SMOD_CALL_WAKE | SMOD_CALL_WAIT))
		wake_up_interruptible_sync(&channel->sleepers);
	else if (args->flags == SMOD_CALL_WAKE)
		wake_up_interruptible(&channel->sleepers);
	return args->flags & SMOD_CALL_WAIT ? sleep_on(session, channel, args) :
					      0;
}

void smod_channels_wake_all(struct smod_session *session)
{
	struct smod_channel *channel;
	unsigned long number;

	/* Whoever sleeps on a channel that we miss has seen the end. */
	smp_mb();
	xa_for_each(&session->channels, number, channel)
		wake_up_interruptible(&channel->sleepers);
}

void smod_channels_free(struct smod_session *session)
{
	struct smod_channel *channel;
	unsigned long number;

	xa_for_each(&session->channels, number, channel) {
		channel_free(session, channel);
		cond_resched();
	}
	xa_destroy(&session->channels);
}

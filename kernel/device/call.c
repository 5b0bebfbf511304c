/* smod_call on the kernel backend: a side sleeps in SMOD_CALL. */
#include "kernel/device/ioctl.h"
#include "kernel/device/side.h"
#include "kernel/smod.h"
#include "kernel/turn.h"

static void doze(struct smod_end *end, unsigned timeout_ms)
{
	struct smod_call_args *args =
		DEVICE_ARGS(smod_call_args, .channel = side_channel_number(end),
			    .flags = SMOD_CALL_WAIT, .turn = !end->side, .timeout_ms = timeout_ms);
	struct gate_call call = {SYS_ioctl, {side_session(), SMOD_CALL, (long)args}};
	/* With a signal already pending, the caller has asked for the thread and must wait. */
	long result = end->channel->interrupt ? SYS(ioctl, call.argument[0], SMOD_CALL, args)
					      : gate_syscall(&call);

	/* The caller hears of the end on the control socket, which closes a moment later. */
	if (result == -ECONNRESET)
		SYS(poll, 0, 0, timeout_ms ? 1 : -1);
}

static void wake(const struct smod_end *end)
{
	struct smod_call_args *args = DEVICE_ARGS(
		smod_call_args, .channel = side_channel_number(end), .flags = SMOD_CALL_WAKE);
	int session;

	do
		session = side_session();
	while (SYS(ioctl, session, SMOD_CALL, args) < 0 && session != side_session());
}

void channel_farewell(struct smod_end *end, int kind)
{
	if (turn_pass(end, kind))
		wake(end);
}

int smod_call(struct smod_end *end, int kind, unsigned timeout_ms)
{
	if (kind != CHANNEL_NOTHING && turn_pass(end, kind))
		wake(end);
	if ((kind == CHANNEL_NOTHING || !turn_spin(end)) && turn_lie_down(end)) {
		doze(end, timeout_ms);
		turn_get_up(end);
	}
	return channel_has_turn(end) ? *(volatile uint16_t *)&end->channel->kind : -EAGAIN;
}

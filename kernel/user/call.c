/* smod_call on the user-space backend: a side sleeps on a futex. */
#include <linux/futex.h>
#include <time.h>

#include "kernel/smod.h"
#include "kernel/turn.h"

static void doze(struct smod_end *end, unsigned timeout_ms)
{
	struct timespec timeout = {timeout_ms / 1000, timeout_ms % 1000 * 1000000L};
	uint32_t *turn = &end->channel->turn;
	struct gate_call call = {
		SYS_futex,
		{(long)turn, FUTEX_WAIT, !end->side, timeout_ms ? (long)&timeout : 0},
	};

	/* With a signal already pending, the caller has asked for the thread and must wait. */
	if (end->channel->interrupt)
		SYS(futex, turn, FUTEX_WAIT, !end->side, call.argument[3]);
	else
		gate_syscall(&call);
}

static inline void pass(struct smod_end *end, int kind)
{
	if (turn_pass(end, kind))
		SYS(futex, &end->channel->turn, FUTEX_WAKE, 1);
}

void channel_farewell(struct smod_end *end, int kind)
{
	pass(end, kind);
}

int smod_call(struct smod_end *end, int kind, unsigned timeout_ms)
{
	if (kind != CHANNEL_NOTHING)
		pass(end, kind);
	if ((kind == CHANNEL_NOTHING || !turn_spin(end)) && turn_lie_down(end)) {
		doze(end, timeout_ms);
		turn_get_up(end);
	}
	return channel_has_turn(end) ? *(volatile uint16_t *)&end->channel->kind : -EAGAIN;
}

/* smod_call on the user-space backend: a short spin where that pays, then a futex. */
#include <linux/futex.h>
#include <time.h>

#include "kernel/channel.h"
#include "kernel/smod.h"

/* In the turn word, beside the side: the one who waits is asleep. */
#define SLEEPING 0x2U

/* In time-stamp ticks, some 60 microseconds: long enough for a sleeping peer to wake. */
#define SPIN_TICKS 160000
/* After n misses in a row, 2^n - 1 waits sleep at once. */
#define MISSES_MAX 7

static inline uint64_t ticks(uint32_t *cpu)
{
	uint32_t low, high;

	__asm__ volatile("rdtscp" : "=a"(low), "=d"(high), "=c"(*cpu));
	*cpu &= 0xfff;
	return (uint64_t)high << 32 | low;
}

bool channel_has_turn(const struct smod_end *end)
{
	return (__atomic_load_n(&end->channel->turn, __ATOMIC_ACQUIRE) & ~SLEEPING) == end->side;
}

static void spin(struct smod_end *end, uint64_t began)
{
	uint32_t cpu;

	if (end->resting) {
		end->resting--;
		return;
	}
	do {
		for (int i = 0; i < 64; i++) {
			if (channel_has_turn(end)) {
				end->misses = 0;
				return;
			}
			__builtin_ia32_pause();
		}
	} while (ticks(&cpu) - began < SPIN_TICKS);
	end->resting = (1U << end->misses) - 1;
	end->misses += end->misses < MISSES_MAX;
}

static void doze(struct smod_end *end, unsigned timeout_ms)
{
	struct timespec timeout = {timeout_ms / 1000, timeout_ms % 1000 * 1000000L};
	uint32_t *turn = &end->channel->turn;
	uint32_t seen = __atomic_or_fetch(turn, SLEEPING, __ATOMIC_ACQ_REL);
	struct gate_call call = {
		SYS_futex,
		{(long)turn, FUTEX_WAIT, seen, timeout_ms ? (long)&timeout : 0},
	};

	if ((seen & ~SLEEPING) == end->side) {
		__atomic_store_n(turn, end->side, __ATOMIC_RELAXED);
		return;
	}
	/* With a signal already pending, the caller has asked for the thread and must wait. */
	if (end->channel->interrupt)
		SYS(futex, turn, FUTEX_WAIT, seen, call.argument[3]);
	else
		gate_syscall(&call);
}

static inline void pass_turn(struct smod_end *end, int kind, uint32_t cpu)
{
	struct channel *channel = end->channel;

	channel->kind = (uint16_t)kind;
	channel->cpu = (uint16_t)cpu;
	if (__atomic_exchange_n(&channel->turn, !end->side, __ATOMIC_ACQ_REL) & SLEEPING)
		SYS(futex, &channel->turn, FUTEX_WAKE, 1);
}

void channel_farewell(struct smod_end *end)
{
	pass_turn(end, CHANNEL_RESULT, 0);
}

int smod_call(struct smod_end *end, int kind, unsigned timeout_ms)
{
	struct channel *channel = end->channel;

	if (kind != CHANNEL_NOTHING) {
		uint32_t cpu, peer_cpu = channel->cpu;
		uint64_t began = ticks(&cpu);

		pass_turn(end, kind, cpu);
		/* A peer on this core can't answer while we spin. */
		if (peer_cpu != cpu)
			spin(end, began);
	}
	if (!channel_has_turn(end))
		doze(end, timeout_ms);
	return channel_has_turn(end) ? *(volatile uint16_t *)&channel->kind : -EAGAIN;
}

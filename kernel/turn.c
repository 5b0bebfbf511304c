#include "kernel/turn.h"

/* In time-stamp ticks. A longer wait costs more to spin through than a sleep and a wake-up do. */
#define SPIN_TICKS 200000
#define PATIENCE_STEPS 4
#define PATIENCE_RISE 6
#define PATIENCE_MAX (32 * PATIENCE_STEPS)
#define LOOKS_BETWEEN_CLOCKS 64

/* The limit of this segment is the processor's number. rdtscp may give the host's, in a guest. */
#define CPU_SEGMENT 0x7b

static inline uint32_t current_cpu(void)
{
	uint32_t limit = 0;

	__asm__ volatile("lsl %1, %0" : "+r"(limit) : "r"(CPU_SEGMENT) : "cc");
	return (limit & 0xfff) + 1;
}

static inline volatile struct channel_presence *presence(const struct smod_end *end, bool own)
{
	return &end->channel->presence[own ? end->side : !end->side];
}

bool channel_has_turn(const struct smod_end *end)
{
	return __atomic_load_n(&end->channel->turn, __ATOMIC_ACQUIRE) == end->side;
}

bool turn_pass(struct smod_end *end, int kind)
{
	struct channel *channel = end->channel;
	/* The first word is the address to go on at, or a system call's number. */
	uint64_t subject = kind == CHANNEL_RESULT ? ~0UL : channel->registers[0];

	end->stack = kind == CHANNEL_GO ? channel->registers[1] - 8 : (uint64_t)end;
	/* Plain stores, so that they and the message take the cache line once. */
	channel->kind = (uint16_t)kind;
	__atomic_store_n(&channel->turn, !end->side, __ATOMIC_RELEASE);
	__atomic_thread_fence(__ATOMIC_SEQ_CST);

	end->usual = &end->lasted[subject * 0x9e3779b97f4a7c15 >> 32 & (COUNT_OF(end->lasted) - 1)];
	end->began = 0;
	if (!presence(end, false)->asleep)
		return false;
	end->slept = true;
	end->began = presence(end, true)->passed_at = __builtin_ia32_rdtsc();
	return true;
}

static inline void learn(struct smod_end *end, uint64_t ticks)
{
	*end->usual = (uint32_t)((3 * (uint64_t)*end->usual + lesser(ticks, 2 * SPIN_TICKS)) / 4);
}

static inline void fetch_to_write(const void *address)
{
	__asm__ volatile("prefetchw (%0)" : : "r"(address));
}

/*
 * A crossing costs what its cache lines take to change cores. So fetch them all at once, and for
 * writing, so that the answer need not fetch them again.
 */
static inline void fetch_lines(const struct smod_end *end)
{
	fetch_to_write(end->channel);
	fetch_to_write((char *)end->channel + CACHE_LINE);
	fetch_to_write((void *)end->stack);
	__builtin_prefetch((char *)end->channel + 2 * CACHE_LINE);
}

/* A look that comes too early takes those lines from the side that is about to write them. */
static inline bool look_when_due(struct smod_end *end)
{
	bool answered;

	for (uint32_t i = end->patience / PATIENCE_STEPS; i; i--)
		__builtin_ia32_pause();
	__asm__ volatile("lfence");
	fetch_lines(end);
	answered = channel_has_turn(end);
	if (answered)
		end->patience -= end->patience > 0;
	else if (end->patience < PATIENCE_MAX)
		end->patience += PATIENCE_RISE;
	return answered;
}

static inline bool look_awhile(const struct smod_end *end)
{
	for (int i = 0; i < LOOKS_BETWEEN_CLOCKS; i++) {
		if (channel_has_turn(end)) {
			fetch_lines(end);
			return true;
		}
		__builtin_ia32_pause();
	}
	return false;
}

/* A side on this core can't answer while we spin. */
static bool shares_core(const struct smod_end *end)
{
	uint32_t cpu = current_cpu();

	if (presence(end, true)->cpu != cpu)
		presence(end, true)->cpu = cpu;
	return presence(end, false)->cpu == cpu;
}

bool turn_spin(struct smod_end *end)
{
	uint64_t now;

	if (*end->usual >= SPIN_TICKS || (end->slept && shares_core(end)))
		return false;
	end->slept = false;
	if (look_when_due(end) || look_awhile(end)) {
		learn(end, 0);
		return true;
	}
	if (shares_core(end))
		return false;
	end->began = end->began ? end->began : __builtin_ia32_rdtsc();
	do {
		bool answered = look_awhile(end);

		now = __builtin_ia32_rdtsc();
		if (answered) {
			learn(end, now - end->began);
			return true;
		}
	} while (now - end->began < SPIN_TICKS && !end->channel->interrupt);
	return false;
}

bool turn_lie_down(struct smod_end *end)
{
	end->began = end->began ? end->began : __builtin_ia32_rdtsc();
	__atomic_store_n(&presence(end, true)->asleep, true, __ATOMIC_SEQ_CST);
	if (!channel_has_turn(end))
		return true;
	turn_get_up(end);
	return false;
}

void turn_get_up(struct smod_end *end)
{
	volatile struct channel_presence *own = presence(end, true), *other = presence(end, false);
	uint64_t from = greater(end->began, other->woke_at), to = other->passed_at;

	own->asleep = false;
	end->slept = true;
	own->cpu = current_cpu();
	own->woke_at = __builtin_ia32_rdtsc();
	/* Without the two wake-ups, or a short call that once slept would never spin again. */
	if (end->usual && channel_has_turn(end))
		learn(end, (to > from ? to : own->woke_at) - from);
}

#include "kernel/channel.h"

#define MXCSR_VALID 0xffff

/* Those that a call or a return can carry, the busiest first: they share the turn's cache line. */
static const uint8_t carried[CHANNEL_REGISTERS] = {
	REG_RIP, REG_RSP, REG_RAX, REG_RDI, REG_RSI, REG_RDX, REG_RCX, REG_R8,
	REG_R9,	 REG_R10, REG_RBX, REG_RBP, REG_R12, REG_R13, REG_R14, REG_R15,
};

/* A word that is not written keeps its cache line on both cores. */
static inline void update(uint64_t *shared, uint64_t value)
{
	if (*(volatile uint64_t *)shared != value)
		*(volatile uint64_t *)shared = value;
}

/* How many words of the vectors matter. */
static size_t words_in_use(const struct gate_vectors *vectors)
{
	if (vectors->width)
		return (vectors->width > 1 ? sizeof(*vectors) : VECTORS_ZMM) / 8;
	return (vectors->x87_depth ? VECTORS_YMM : VECTORS_X87) / 8;
}

void channel_put(struct channel *channel, const struct gate_thread *thread)
{
	const uint64_t *words = (const uint64_t *)&thread->vectors;

	/* Backwards, so that the line which the other side watches is taken from it once. */
	for (size_t i = words_in_use(&thread->vectors); i--;)
		update((uint64_t *)&channel->vectors + i, words[i]);
	for (size_t i = CHANNEL_REGISTERS; i--;)
		update(&channel->registers[i], thread->registers.r[carried[i]]);
}

void channel_get(const struct channel *channel, struct gate_thread *thread)
{
	const volatile uint64_t *shared = (const volatile uint64_t *)&channel->vectors;
	struct gate_vectors *vectors = &thread->vectors;
	uint64_t *words = (uint64_t *)vectors;
	uint64_t widest = !!(gate_features & GATE_HAS_AVX) + !!(gate_features & GATE_HAS_AVX512);
	size_t i, count;

	for (i = 0; i < CHANNEL_REGISTERS; i++)
		thread->registers.r[carried[i]] =
			*(const volatile uint64_t *)&channel->registers[i];
	/* No flag lives across a call, but the direction flag must be clear. */
	thread->registers.r[REG_EFL] = 0;

	for (i = 0; i < VECTORS_XMM / 8; i++)
		words[i] = shared[i];
	vectors->mxcsr &= MXCSR_VALID;
	vectors->width = lesser(vectors->width, widest);
	for (count = words_in_use(vectors); i < count; i++)
		words[i] = shared[i];
}

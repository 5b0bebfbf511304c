#include "kernel/channel.h"

#define MXCSR_VALID 0xffff

/* So many words share the turn's cache line. */
#define FIRST_WORDS 7

/* The registers that a call or a return can carry, the busiest first. */
static const uint8_t first[FIRST_WORDS] = {REG_RIP, REG_RSP, REG_RAX, REG_RDI,
					   REG_RSI, REG_RDX, REG_RCX};
static const uint8_t rest[CHANNEL_REGISTERS - FIRST_WORDS] = {
	REG_R8, REG_R9, REG_RBX, REG_RBP, REG_R12, REG_R13, REG_R14, REG_R15, REG_R10,
};

/* A word that is not written keeps its cache line on both cores. */
static inline void update(uint64_t *shared, uint64_t value)
{
	if (__builtin_expect(*(volatile uint64_t *)shared != value, false))
		*(volatile uint64_t *)shared = value;
}

#define USUAL_WORDS (VECTORS_X87 / 8)

/* How many words of the vectors matter. */
static size_t words_in_use(const struct gate_vectors *vectors)
{
	if (vectors->width)
		return (vectors->width > 1 ? sizeof(*vectors) : VECTORS_ZMM) / 8;
	return (vectors->x87_depth ? VECTORS_YMM : VECTORS_X87) / 8;
}

void channel_put(struct channel *channel, const struct gate_thread *thread)
{
	const uint64_t *words = (const uint64_t *)&thread->vectors, *r = thread->registers.r;

	/* Backwards, so that the line which the other side watches is taken from it once. */
	for (size_t i = words_in_use(&thread->vectors); i-- > USUAL_WORDS;)
		update((uint64_t *)&channel->vectors + i, words[i]);
#pragma GCC unroll 32
	for (size_t i = USUAL_WORDS; i--;)
		update((uint64_t *)&channel->vectors + i, words[i]);
#pragma GCC unroll 16
	for (size_t i = COUNT_OF(rest); i--;)
		update(&channel->registers[FIRST_WORDS + i], r[rest[i]]);
#pragma GCC unroll 16
	for (size_t i = 0; i < COUNT_OF(first); i++)
		channel->registers[i] = r[first[i]];
}

void channel_get(const struct channel *channel, struct gate_thread *thread)
{
	const volatile uint64_t *shared = (const volatile uint64_t *)&channel->vectors;
	struct gate_vectors *vectors = &thread->vectors;
	uint64_t *words = (uint64_t *)vectors;
	uint64_t widest = !!(gate_features & GATE_HAS_AVX) + !!(gate_features & GATE_HAS_AVX512);
	const volatile uint64_t *registers = channel->registers;
	uint64_t *r = thread->registers.r;
	size_t i, count;

#pragma GCC unroll 16
	for (i = 0; i < COUNT_OF(first); i++)
		r[first[i]] = registers[i];
	__asm__ volatile("prefetchw -8(%0)" : : "r"(r[REG_RSP]));
#pragma GCC unroll 16
	for (i = 0; i < COUNT_OF(rest); i++)
		r[rest[i]] = registers[FIRST_WORDS + i];
	/* No flag lives across a call, but the direction flag must be clear. */
	r[REG_EFL] = 0;

	for (i = 0; i < VECTORS_XMM / 8; i++)
		words[i] = shared[i];
	vectors->mxcsr &= MXCSR_VALID;
	vectors->width = lesser(vectors->width, widest);
#pragma GCC unroll 32
	for (; i < USUAL_WORDS; i++)
		words[i] = shared[i];
	for (count = words_in_use(vectors); i < count; i++)
		words[i] = shared[i];
}

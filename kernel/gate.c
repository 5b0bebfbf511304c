#include "kernel/gate.h"

#include <asm/prctl.h>
#include <cpuid.h>

#define SAME_OFFSET(type, field, offset) \
	_Static_assert(offsetof(struct type, field) == (offset), #field)

SAME_OFFSET(gate_thread, enter, GATE_ENTER);
SAME_OFFSET(gate_thread, enter_syscall, GATE_ENTER_SYSCALL);
SAME_OFFSET(gate_thread, stack, GATE_STACK);
SAME_OFFSET(gate_thread, on_pending, GATE_ON_PENDING);
SAME_OFFSET(gate_thread, pending, GATE_PENDING);
SAME_OFFSET(gate_thread, registers, GATE_REGISTERS);
SAME_OFFSET(gate_vectors, mxcsr, VECTORS_MXCSR);
SAME_OFFSET(gate_vectors, x87_control, VECTORS_X87_CONTROL);
SAME_OFFSET(gate_vectors, x87_flags, VECTORS_X87_FLAGS);
SAME_OFFSET(gate_vectors, x87_depth, VECTORS_X87_DEPTH);
SAME_OFFSET(gate_vectors, width, VECTORS_WIDTH);
SAME_OFFSET(gate_vectors, xmm, VECTORS_XMM);
SAME_OFFSET(gate_vectors, x87, VECTORS_X87);
SAME_OFFSET(gate_vectors, ymm, VECTORS_YMM);
SAME_OFFSET(gate_vectors, zmm, VECTORS_ZMM);
SAME_OFFSET(gate_ucontext, mask, offsetof(ucontext_t, uc_sigmask));

/* State components: x87, SSE and AVX; then the three of AVX-512. */
#define STATE_AVX 0x07
#define STATE_AVX512 0xe0

/* A signal frame extends the FXSAVE area, and describes the extension in its unused end. */
#define FXSAVE_SIZE 512
#define DESCRIPTION_OFFSET 464
#define XSAVE_HEADER_SIZE 64
#define MAGIC_BEFORE 0x46505853U
#define MAGIC_AFTER 0x46505845U

struct description {
	uint32_t magic;
	uint32_t size_with_magic;
	uint64_t components;
	uint32_t size;
};

uint32_t gate_features;
static uint64_t components;
static uint32_t state_size;

void gate_init(void)
{
	uint32_t a, b, c, d, last;

	__cpuid(1, a, b, c, d);
	if (!(c & bit_OSXSAVE))
		return;
	__asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
	components = a & (STATE_AVX | STATE_AVX512);
	gate_features = GATE_HAS_XSAVE;
	state_size = FXSAVE_SIZE + XSAVE_HEADER_SIZE;
	if ((components & STATE_AVX) != STATE_AVX)
		return;

	gate_features |= GATE_HAS_AVX | (components & STATE_AVX512 ? GATE_HAS_AVX512 : 0);
	__cpuid_count(13, 1, a, b, c, d);
	if (a & 4)
		gate_features |= GATE_HAS_XINUSE;
	last = components & STATE_AVX512 ? 7 : 2;
	__cpuid_count(13, last, a, b, c, d);
	state_size = b + a;
}

int gate_adopt(struct gate_thread *thread, uint64_t stack_top, const stack_t *signal_stack)
{
	long result;

	thread->self = thread;
	thread->enter = gate_enter;
	thread->enter_syscall = gate_enter_syscall;
	thread->stack = stack_top;
	result = SYS(arch_prctl, ARCH_SET_GS, thread);
	return (int)(result < 0 ? result : SYS(sigaltstack, signal_stack));
}

static void describe(struct gate_fp *fp)
{
	struct description description = {MAGIC_BEFORE, state_size + 4, components, state_size};
	uint32_t after = MAGIC_AFTER;

	memcpy(fp->bytes + DESCRIPTION_OFFSET, &description, sizeof(description));
	memcpy(fp->bytes + state_size, &after, sizeof(after));
}

void gate_reset_fp(void)
{
	const uint32_t default_mxcsr = 0x1f80;

	__asm__ volatile("fninit; ldmxcsr %0" : : "m"(default_mxcsr));
}

void gate_save_fp(struct gate_fp *fp)
{
	memset(fp->bytes + DESCRIPTION_OFFSET, 0,
	       FXSAVE_SIZE - DESCRIPTION_OFFSET + XSAVE_HEADER_SIZE);
	if (gate_features & GATE_HAS_XSAVE) {
		__asm__ volatile("xsave64 %0" : "+m"(*fp) : "a"(components), "d"(0));
		describe(fp);
	} else {
		__asm__ volatile("fxsave64 %0" : "+m"(*fp));
	}
	gate_reset_fp();
}

void gate_load_fp(const struct gate_fp *fp)
{
	if (gate_features & GATE_HAS_XSAVE)
		__asm__ volatile("xrstor64 %0" : : "m"(*fp), "a"(components), "d"(0));
	else
		__asm__ volatile("fxrstor64 %0" : : "m"(*fp));
}

size_t gate_fp_size(const uint8_t *state)
{
	struct description description;

	memcpy(&description, state + DESCRIPTION_OFFSET, sizeof(description));
	return description.magic == MAGIC_BEFORE ? description.size_with_magic : FXSAVE_SIZE;
}

void gate_copy_fp(struct gate_fp *fp, const uint8_t *state)
{
	uint64_t present;

	if (!(gate_features & GATE_HAS_XSAVE)) {
		memcpy(fp->bytes, state, FXSAVE_SIZE);
		return;
	}
	memcpy(fp->bytes, state, state_size);
	memcpy(&present, fp->bytes + FXSAVE_SIZE, sizeof(present));
	present &= components;
	memcpy(fp->bytes + FXSAVE_SIZE, &present, sizeof(present));
	describe(fp);
}

struct gate_call gate_call_of(const struct gate_registers *registers)
{
	const long *r = (const long *)registers->r;

	return (struct gate_call){
		r[REG_RAX],
		{r[REG_RDI], r[REG_RSI], r[REG_RDX], r[REG_R10], r[REG_R8], r[REG_R9]},
	};
}

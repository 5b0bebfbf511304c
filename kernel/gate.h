/*
 * The gate: how a thread leaves the program's or the module's code, and how it comes back. The
 * client runtime and the handle both link it. docs/gate.md tells the whole story.
 *
 * Each thread has a struct gate_thread at its GS base. Entering stores the general registers
 * there and moves to a private stack; leaving loads them again. Nothing else is remembered in
 * between, which is why longjmp, exceptions and context switches need no help.
 */
#ifndef KERNEL_GATE_H
#define KERNEL_GATE_H

/* Offsets in struct gate_thread, for gate.S and for generated code. */
#define GATE_ENTER 8
#define GATE_ENTER_SYSCALL 16
#define GATE_STACK 24
#define GATE_ON_PENDING 32
#define GATE_PENDING 40
#define GATE_REGISTERS 56
#define GATE_RSP (GATE_REGISTERS + 8 * 15)

/* The fill's call pushes an address this far past the one that control reached. */
#define GATE_CALL_SIZE 5

/* Offsets in struct gate_vectors. */
#define VECTORS_MXCSR 0
#define VECTORS_X87_CONTROL 4
#define VECTORS_X87_FLAGS 6
#define VECTORS_X87_DEPTH 7
#define VECTORS_WIDTH 8
#define VECTORS_XMM 16
#define VECTORS_X87 144
#define VECTORS_YMM 176
#define VECTORS_ZMM 304

/* Bits of gate_features. */
#define GATE_HAS_XSAVE 0x1
#define GATE_HAS_AVX 0x2
#define GATE_HAS_XINUSE 0x4
#define GATE_HAS_AVX512 0x8

/* What gate_syscall() returns for a call that must be made again after a signal's handler. */
#define GATE_RESTART (-512)

#ifndef __ASSEMBLER__

#include <sys/ucontext.h>

#include "kernel/bare.h"

/* In the kernel's order, indexed by REG_RAX and its kin. */
struct gate_registers {
	uint64_t r[NGREG];
};

/* The floating-point state that the calling convention carries across a call or a return. */
struct gate_vectors {
	uint32_t mxcsr;
	uint16_t x87_control;
	uint8_t x87_flags;
	uint8_t x87_depth; /* long double results: 0 to 2 */
	uint64_t width;	   /* 0: xmm only; 1: ymm too; 2: zmm too */
	uint64_t xmm[16];
	uint64_t x87[4];
	uint64_t ymm[16]; /* upper halves */
	uint64_t zmm[32];
};

/* All floating-point state up to AVX-512, as a signal frame holds it. */
#define GATE_FP_SIZE 2752
struct gate_fp {
	_Alignas(64) uint8_t bytes[GATE_FP_SIZE];
};

struct gate_thread {
	struct gate_thread *self;
	void (*enter)(void);
	void (*enter_syscall)(void);
	uint64_t stack;		  /* top of the private stack */
	void (*on_pending)(void); /* called in place of leaving while pending is set */
	volatile uint64_t pending;
	uint64_t object_entry; /* in the client: see kernel/object.h */
	struct gate_registers registers;
	struct gate_vectors vectors;
};

/* The kernel's own layouts, which differ from the C library's. */
struct gate_ucontext {
	uint64_t flags;
	uint64_t link;
	stack_t stack;
	struct gate_registers registers;
	uint8_t *fp;
	uint64_t reserved[8];
	uint64_t mask;
};

#define GATE_CONTEXT_FLAGS 0x7		      /* extended state; the stack segment is valid */
#define GATE_SEGMENTS (0x33UL | 0x2bUL << 48) /* REG_CSGSFS for 64-bit user code */

struct gate_sigaction {
	uint64_t handler, flags, restorer, mask;
};

#define GATE_SA_RESTORER 0x04000000

struct gate_call {
	long number;
	long argument[6];
};

extern uint32_t gate_features;

static inline struct gate_thread *gate_self(void)
{
	struct gate_thread *self;

	__asm__ volatile("mov %%gs:0, %0" : "=r"(self));
	return self;
}

/* Learns what the processor has. Call it once, first. */
void gate_init(void);

/* Makes thread the calling thread's block, with these private stacks for itself and signals. */
int gate_adopt(struct gate_thread *thread, uint64_t stack_top, const stack_t *signal_stack);

/* Each side defines these two. They run on the private stack, and end in gate_leave(). */
noreturn void gate_on_cross(void);   /* control reached code that is not on this side */
noreturn void gate_on_syscall(void); /* a patched site; REG_RIP is just past its syscall */

void gate_enter(void);
void gate_enter_known(void); /* like gate_enter, with REG_RIP already stored */
void gate_enter_syscall(void);
noreturn void gate_leave(void);
extern const char gate_leave_end[];

/* Calls function on the empty private stack; the second never comes back. */
void gate_run_aside(void (*function)(void *), void *argument);
noreturn void gate_start_over(void (*function)(void));

/* Saving takes long double results off the x87 stack, and loading puts them on. */
void gate_save_vectors(struct gate_vectors *vectors);
void gate_load_vectors(const struct gate_vectors *vectors);

/* Saves the live floating-point state, and leaves the default one, as a signal's delivery does. */
void gate_save_fp(struct gate_fp *fp);
void gate_load_fp(const struct gate_fp *fp);
void gate_reset_fp(void);
/* The size of the state in a signal frame; and a copy of it, without what does not fit. */
size_t gate_fp_size(const uint8_t *state);
void gate_copy_fp(struct gate_fp *fp, const uint8_t *state);

/* The system call that the stored registers ask for. */
struct gate_call gate_call_of(const struct gate_registers *registers);

/*
 * Makes a system call unless a signal is pending. A signal handler that finds the thread between
 * gate_syscall and gate_syscall_done sends it to gate_syscall_restart, which closes the gap
 * between the test and the call.
 */
long gate_syscall(const struct gate_call *call);
extern const char gate_syscall_done[], gate_syscall_restart[];

/* Makes a clone system call whose child runs begin(argument) on the given stack. */
long gate_clone(const struct gate_call *call, uint64_t stack_top, void (*begin)(void *),
		void *argument);

/* Clears *busy and ends the thread, without touching its stack in between. */
noreturn void gate_exit_thread(int status, uint32_t *busy);

/* The restorer for signal handlers, and the same on a context of the caller's making. */
void gate_restorer(void);
noreturn void gate_restore(const struct gate_ucontext *context);

#endif
#endif

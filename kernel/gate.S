/*
 * The gate's register moves. gate.h has the C view of each routine.
 *
 * Contract: GS points at the thread's struct gate_thread. Entering changes no register, no flag
 * and no byte of the shared stack at or above the caller's stack pointer. The C code in between
 * is built without vector registers, so those stay live until gate_save_vectors is called.
 */
#include <sys/syscall.h>

#include "kernel/gate.h"

#define STORED(index) %gs:(GATE_REGISTERS + 8 * (index))
#define STORED_RSP %gs:GATE_RSP
#define STORED_RIP STORED(16)
#define STORED_FLAGS STORED(17)

.macro label name
	.globl \name
	.hidden \name
\name:
.endm

.macro routine name
	.p2align 4
	.type \name, @function
	label \name
.endm

/* The order is that of REG_R8 to REG_RCX. */
.macro each_register operation
	.set .Lindex, 0
	.irp register, r8, r9, r10, r11, r12, r13, r14, r15, rdi, rsi, rbp, rbx, rdx, rax, rcx
	\operation \register
	.set .Lindex, .Lindex + 1
	.endr
.endm

.macro store register
	mov %\register, STORED(.Lindex)
.endm

.macro load register
	mov STORED(.Lindex), %\register
.endm

.macro store_all
	each_register store
	mov %rsp, STORED_RSP
	mov %gs:GATE_STACK, %rsp
	pushfq
	popq STORED_FLAGS
	cld
.endm

	.text

/* From the fill. */
routine gate_enter
	popq STORED_RIP
	subq $(GATE_CALL_SIZE), STORED_RIP
label gate_enter_known
	store_all
	call gate_on_cross

/* From a patched site, with the address after its syscall in rcx, as the processor has it. */
routine gate_enter_syscall
	mov %rcx, STORED_RIP
	store_all
	call gate_on_syscall

/* A signal handler that finds the thread in here sets pending, and sends it back to the top. */
routine gate_leave
	mov %gs:GATE_STACK, %rsp
	cmpq $0, %gs:GATE_PENDING
	jne gate_leave_end
	/* A crossing carries no flags, and popfq is slow. */
	cmpq $0, STORED_FLAGS
	je 1f
	pushq STORED_FLAGS
	popfq
1:	each_register load
	mov STORED_RSP, %rsp
	jmp *STORED_RIP
label gate_leave_end
	call *%gs:GATE_ON_PENDING

routine gate_run_aside
	push %rbp
	mov %rsp, %rbp
	mov %gs:GATE_STACK, %rsp
	mov %rdi, %rax
	mov %rsi, %rdi
	call *%rax
	leave
	ret

routine gate_start_over
	mov %gs:GATE_STACK, %rsp
	call *%rdi
	ud2

/* Loads a struct gate_call from r11. */
.macro load_call
	mov 0(%r11), %rax
	mov 8(%r11), %rdi
	mov 16(%r11), %rsi
	mov 24(%r11), %rdx
	mov 32(%r11), %r10
	mov 40(%r11), %r8
	mov 48(%r11), %r9
.endm

routine gate_syscall
	cmpq $0, %gs:GATE_PENDING
	jne gate_syscall_restart
	mov %rdi, %r11
	load_call
	syscall
label gate_syscall_done
	ret
label gate_syscall_restart
	mov $GATE_RESTART, %rax
	ret

/* A vfork child starts on the parent's stack, so it moves before it touches memory. */
routine gate_clone
	push %rbx
	push %r12
	push %r13
	mov %rdi, %r11
	mov %rsi, %rbx
	mov %rdx, %r12
	mov %rcx, %r13
	load_call
	syscall
	test %rax, %rax
	jz 1f
	pop %r13
	pop %r12
	pop %rbx
	ret
1:	mov %rbx, %rsp
	mov %r13, %rdi
	call *%r12
	ud2

routine gate_exit_thread
	movl $0, (%rsi)
	mov $SYS_exit, %eax
	syscall

routine gate_restore
	mov %rdi, %rsp
label gate_restorer
	mov $SYS_rt_sigreturn, %eax
	syscall

#define X87_TOP 0x3800
#define X87_CLASS 0x4500
#define X87_EMPTY 0x4100
#define X87_EXCEPTIONS 0x3f
#define XINUSE_YMM 0x04
#define XINUSE_ZMM 0x40

routine gate_save_vectors
	stmxcsr VECTORS_MXCSR(%rdi)
	fnstcw VECTORS_X87_CONTROL(%rdi)
	.irp n, 0, 1, 2, 3, 4, 5, 6, 7
	movups %xmm\n, VECTORS_XMM + 16 * \n(%rdi)
	.endr

	/* Nearly always the x87 stack is empty, and its top says so without the slow fxam. */
	fnstsw %ax
	mov %eax, %ecx
	and $X87_EXCEPTIONS, %cl
	mov %cl, VECTORS_X87_FLAGS(%rdi)
	movb $0, VECTORS_X87_DEPTH(%rdi)
	test $X87_TOP, %ax
	jz 1f
	.irp n, 0, 1
	fxam
	fnstsw %ax
	and $X87_CLASS, %ax
	cmp $X87_EMPTY, %ax
	je 1f
	fstpt VECTORS_X87 + 16 * \n(%rdi)
	incb VECTORS_X87_DEPTH(%rdi)
	.endr

	/* Upper halves travel only if they are in use. */
1:	movq $0, VECTORS_WIDTH(%rdi)
	testl $GATE_HAS_AVX, gate_features(%rip)
	jz 3f
	mov $XINUSE_YMM, %eax
	testl $GATE_HAS_XINUSE, gate_features(%rip)
	jz 2f
	mov $1, %ecx
	xgetbv
	test $(XINUSE_YMM | XINUSE_ZMM), %al
	jz 3f
2:	movq $1, VECTORS_WIDTH(%rdi)
	.irp n, 0, 1, 2, 3, 4, 5, 6, 7
	vextractf128 $1, %ymm\n, VECTORS_YMM + 16 * \n(%rdi)
	.endr
	test $XINUSE_ZMM, %al
	jz 3f
	movq $2, VECTORS_WIDTH(%rdi)
	.irp n, 0, 1, 2, 3, 4, 5, 6, 7
	vextractf64x4 $1, %zmm\n, VECTORS_ZMM + 32 * \n(%rdi)
	.endr
3:	ret

/* Uses the red zone for the x87 environment. */
routine gate_load_vectors
	testl $GATE_HAS_AVX, gate_features(%rip)
	jz 1f
	vzeroupper
1:	.irp n, 0, 1, 2, 3, 4, 5, 6, 7
	movups VECTORS_XMM + 16 * \n(%rdi), %xmm\n
	.endr
	cmpq $1, VECTORS_WIDTH(%rdi)
	jb 2f
	.irp n, 0, 1, 2, 3, 4, 5, 6, 7
	vinsertf128 $1, VECTORS_YMM + 16 * \n(%rdi), %ymm\n, %ymm\n
	.endr
	je 2f
	.irp n, 0, 1, 2, 3, 4, 5, 6, 7
	vinsertf64x4 $1, VECTORS_ZMM + 32 * \n(%rdi), %zmm\n, %zmm\n
	.endr

2:	ldmxcsr VECTORS_MXCSR(%rdi)
	fnstsw %ax
	and $X87_EXCEPTIONS, %al
	cmp VECTORS_X87_FLAGS(%rdi), %al
	je 3f
	fnstenv -32(%rsp)
	mov VECTORS_X87_FLAGS(%rdi), %al
	mov %al, -28(%rsp)
	fldenv -32(%rsp)
3:	fldcw VECTORS_X87_CONTROL(%rdi)
	cmpb $1, VECTORS_X87_DEPTH(%rdi)
	jb 5f
	je 4f
	fldt VECTORS_X87 + 16(%rdi)
4:	fldt VECTORS_X87(%rdi)
5:	ret

	.section .note.GNU-stack, "", @progbits

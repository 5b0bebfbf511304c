/*
 * The first object of every protected program: the ways into the bootstrap, and the head of the
 * module text. The head holds no code, since the fill covers it; it exists for its unwind
 * tables, which let exceptions, cancellation and debuggers see through the runtime's frames.
 */
#include "kernel/bootstrap.h"

	.text

/* A static program's entry point. rsp points at argc, and rdx must reach _start unchanged. */
	.globl __smod_start
	.type __smod_start, @function
	.weak _start
__smod_start:
	.cfi_startproc
	.cfi_undefined rip
	mov %rdx, %rbx
	mov (%rsp), %rdi
	lea 8(%rsp), %rsi
	lea 8(%rsi, %rdi, 8), %rdx
	call __smod_bootstrap
	mov %rbx, %rdx
	jmp _start
	.cfi_endproc
	.size __smod_start, . - __smod_start

/* long __smod_fail(int error, long value); the value comes back as a double too. */
	.globl __smod_fail
	.hidden __smod_fail
	.type __smod_fail, @function
__smod_fail:
	.cfi_startproc
	sub $24, %rsp
	.cfi_adjust_cfa_offset 24
	mov %edi, (%rsp)
	mov %rsi, 8(%rsp)
	test %edi, %edi
	jz 1f
	call __errno_location@PLT
	mov (%rsp), %edi
	mov %edi, (%rax)
1:	mov 8(%rsp), %rax
	cvtsi2sd %rax, %xmm0
	add $24, %rsp
	.cfi_adjust_cfa_offset -24
	ret
	.cfi_endproc
	.size __smod_fail, . - __smod_fail

/* A dynamic program gets here before the constructors of its libraries run. */
	.section .preinit_array, "aw", @preinit_array
	.p2align 3
	.quad __smod_bootstrap

/* DW_CFA_expression: the register is saved at this index of the ucontext's registers, at rsp. */
.macro saved_at register, index
	.cfi_escape 0x10, \register, 3, 0x77, ((40 + 8 * \index) & 0x7f) | 0x80, (40 + 8 * \index) >> 7
.endm

	.section .smod.text, "axR", @progbits
	.p2align 12
	.globl __smod_text
	.hidden __smod_text
__smod_text:
	.fill HEAD_SIGNAL_RETURN - 1, 1, 0xcc

	.cfi_startproc simple
	.cfi_signal_frame
	/* DW_CFA_def_cfa_expression: the saved rsp. */
	.cfi_escape 0x0f, 4, 0x77, (160 & 0x7f) | 0x80, 160 >> 7, 0x06
	.irp number, 8, 9, 10, 11, 12, 13, 14, 15
	saved_at \number, (\number - 8)
	.endr
	saved_at 5, 8
	saved_at 4, 9
	saved_at 6, 10
	saved_at 3, 11
	saved_at 1, 12
	saved_at 0, 13
	saved_at 2, 14
	saved_at 7, 15
	saved_at 16, 16
	.byte 0xcc
__smod_signal_return:
	.fill 16, 1, 0xcc
	.cfi_endproc

__smod_frame:
	.cfi_startproc
	.cfi_def_cfa_offset HEAD_FRAME_SIZE
	.org __smod_text + HEAD_SPARE, 0xcc
	.cfi_endproc
	.org __smod_text + HEAD_SIZE, 0xcc

	.section .note.GNU-stack, "", @progbits

/*
 * Moves to a hook's stack and back. hook-inside.h has the C view of each routine.
 *
 * Contract: the way back is the handle's stack pointer, with the callee-saved registers pushed.
 * hook_return needs nothing else, so a signal handler may call it. Stacks are aligned to 16.
 */
.macro routine name
	.globl \name
	.hidden \name
	.type \name, @function
	.p2align 4
\name:
.endm

.macro leave_stack
	.irp register, rbx, rbp, r12, r13, r14, r15
	push %\register
	.endr
	mov %rsp, (%rsi)
	mov %rsp, %rbx
	mov %rdi, %rsp
.endm

	.text

/* As after execve: the stack has the arguments, and rdx names no exit handler. */
routine hook_start_on
	leave_stack
	mov %rdx, %rax
	xor %edx, %edx
	jmp *%rax

routine hook_call_on
	leave_stack
	mov %rcx, %rdi
	call *%rdx
	mov %rbx, %rdi
	/* Falls through. */
routine hook_return
	mov %rdi, %rsp
	.irp register, r15, r14, r13, r12, rbp, rbx
	pop %\register
	.endr
	ret

	.section .note.GNU-stack, "", @progbits

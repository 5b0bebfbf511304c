/*
 * policygen puts a call of this before each instruction of a hook that may need the hook's own
 * thread pointer, and compiles it without a red zone.
 *
 * Contract: changes no register and no flag, and needs no alignment of the stack.
 */
	.text
	.globl __smod_need_own_thread
	.hidden __smod_need_own_thread
	.type __smod_need_own_thread, @function
__smod_need_own_thread:
	push %rcx
	movzbl __smod_on_own_thread(%rip), %ecx
	jrcxz 1f
	pop %rcx
	ret

1:	pushfq
	.irp register, rax, rdx, rsi, rdi, r8, r9, r10, r11, rbp
	push %\register
	.endr
	mov %rsp, %rbp
	and $-16, %rsp
	call *__smod_take_own_thread(%rip)
	mov %rbp, %rsp
	.irp register, rbp, r11, r10, r9, r8, rdi, rsi, rdx, rax
	pop %\register
	.endr
	popfq
	pop %rcx
	ret

	.section .note.GNU-stack, "", @progbits

/*
 * Contract: that of gate_enter, except that flags are lost, as they are across any call.
 *
 * It leaves by a return, which undoes the fill's call. After a jump, the processor would mispredict
 * every return of the callers.
 */
#include "kernel/gate.h"

	.text
	.globl shortcut_enter
	.hidden shortcut_enter
	.type shortcut_enter, @function
	.p2align 4
shortcut_enter:
	mov %rsp, %gs:GATE_RSP
	mov %gs:GATE_STACK, %rsp
	.irp register, rax, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11 /* an even number */
	push %\register
	.endr
	mov %gs:GATE_RSP, %rdi
	call shortcut_take
	test %al, %al
	.irp register, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
	pop %\register
	.endr
	mov %gs:GATE_RSP, %rsp
	jz gate_enter
	ret

	.section .note.GNU-stack, "", @progbits

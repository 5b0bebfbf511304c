/*
 * Turns a call into a struct frame, and back. frame.h has the C view.
 *
 * Contract: both follow the System V convention. Only the low eight bytes of a vector register
 * cross, since no type of a plan's needs more.
 */
#include "kernel/isolated/frame.h"

.macro routine name
	.globl \name
	.hidden \name
	.type \name, @function
	.p2align 4
\name:
.endm

	.text

routine frame_enter
	sub $FRAME_SIZE, %rsp
	.set .Lat, 0
	.irp register, rdi, rsi, rdx, rcx, r8, r9, xmm0, xmm1, xmm2, xmm3, xmm4, xmm5, xmm6, xmm7
	movq %\register, .Lat(%rsp)
	.set .Lat, .Lat + 8
	.endr
	lea FRAME_SIZE + 8(%rsp), %rax
	mov %rax, FRAME_STACK(%rsp)
	movq $0, FRAME_HAS_X87(%rsp)
	mov %r11d, %edi
	mov %rsp, %rsi
	call frame_on_call
	mov 0(%rsp), %rax
	mov 8(%rsp), %rdx
	movq FRAME_VECTORS(%rsp), %xmm0
	movq FRAME_VECTORS + 8(%rsp), %xmm1
	cmpq $0, FRAME_HAS_X87(%rsp)
	je 1f
	fldt FRAME_X87(%rsp)
1:	add $FRAME_SIZE, %rsp
	ret

routine frame_call
	push %rbp
	mov %rsp, %rbp
	push %rbx
	push %rbx
	mov %rdi, %rbx
	mov %rsi, %r11
	mov FRAME_STACK_SIZE(%rbx), %rcx
	test %rcx, %rcx
	jz 1f
	sub %rcx, %rsp
	and $-16, %rsp
	mov FRAME_STACK(%rbx), %rsi
	mov %rsp, %rdi
	rep movsb
	.set .Lat, 0
1:	.irp register, rdi, rsi, rdx, rcx, r8, r9, xmm0, xmm1, xmm2, xmm3, xmm4, xmm5, xmm6, xmm7
	movq .Lat(%rbx), %\register
	.set .Lat, .Lat + 8
	.endr
	mov $8, %eax
	call *%r11
	mov %rax, 0(%rbx)
	mov %rdx, 8(%rbx)
	movq %xmm0, FRAME_VECTORS(%rbx)
	movq %xmm1, FRAME_VECTORS + 8(%rbx)
	cmpq $0, FRAME_HAS_X87(%rbx)
	je 2f
	fstpt FRAME_X87(%rbx)
2:	mov -8(%rbp), %rbx
	leave
	ret

	.section .note.GNU-stack, "", @progbits

/*
 * The head of a module text. It holds no code, since the fill covers it; it exists for its unwind
 * tables, which let exceptions, cancellation and debuggers see through the runtime's frames.
 */
#include "kernel/bootstrap.h"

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

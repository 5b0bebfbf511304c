/* Each stands for one of the client's callbacks, and enters a frame with its own number. */
#include "smodd/handle/isolated/arguments.h"

	.text
	.globl arguments_thunks
	.hidden arguments_thunks
	.balign THUNK_SIZE
arguments_thunks:
	.set .Lnumber, 0
	.rept THUNKS_MAX
	mov $.Lnumber, %r11d
	jmp frame_enter
	.balign THUNK_SIZE
	.set .Lnumber, .Lnumber + 1
	.endr

	.section .note.GNU-stack, "", @progbits

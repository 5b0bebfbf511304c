/* The last object of every protected program: it ends the module text on a page boundary. */
	.section .smod.text, "axR", @progbits
	.p2align 12
	.globl __smod_text_end
	.hidden __smod_text_end
__smod_text_end:

	.section .note.GNU-stack, "", @progbits

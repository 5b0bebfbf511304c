/* The first object of every protected program: the ways into the bootstrap. */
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

/* A dynamic program gets here before the constructors of its libraries run. */
	.section .preinit_array, "aw", @preinit_array
	.p2align 3
	.quad __smod_bootstrap

	.section .note.GNU-stack, "", @progbits

/* The handle's entry. It leaves the kernel's stack at once, since confine() unmaps that. */
#define STACK_SIZE (128 << 10)

	.text
	.globl _start
	.type _start, @function
_start:
	lea stack + STACK_SIZE(%rip), %rsp
	call handle_main
	ud2

	.bss
	.p2align 4
stack:	.skip STACK_SIZE

	.section .note.GNU-stack, "", @progbits

# What hand-written assembly does, and a compiler does not. odd-main.c uses all of it.

.macro function name
	.globl \name
	.type \name, @function
\name:
.endm

	.text
# Shorter than a jump, and with no padding between them.
function odd_nothing
	ret
function odd_identity
	xchg %eax, %edi
	ret

# One falls through into the next.
function odd_add_two
	inc %edi
function odd_add_one
	lea 1(%rdi), %eax
	ret

# Enters another function after its first instruction, from another section.
	.section odd_code, "ax", @progbits
function odd_skip
	jmp odd_add_two + 2

# Two groups that are named after their sections.
	.section .text.five, "axG", @progbits, .text.five, comdat
function odd_five
	mov $5, %eax
	ret
	.section .text.six, "axG", @progbits, .text.six, comdat
function odd_six
	mov $6, %eax
	ret

	.text
# A global label that has no type.
	.globl odd_label
odd_label:
	mov $7, %eax
	ret

# A table among the code, which both the library and the program read.
	.balign 32
	.globl odd_primes
	.type odd_primes, @object
odd_primes:
.Lprimes:
	.long 2, 3, 5, 7
function odd_prime
	lea .Lprimes(%rip), %rax
	mov (%rax, %rdi, 4), %eax
	ret

# Hands out code that has neither a symbol nor an unwind entry.
function odd_callback
	lea .Lnameless(%rip), %rax
	ret
	.size odd_callback, . - odd_callback
.Lnameless:
	mov $11, %eax
	ret

# An IFUNC that only the library knows.
	.type odd_chosen, @gnu_indirect_function
odd_chosen:
	lea .Lnameless(%rip), %rax
	ret
function odd_choice
	jmp odd_chosen

# Each kind of start-up code appends a digit. The piece of .init checks the stack's alignment.
	.section .init, "ax", @progbits
	movaps %xmm0, -16(%rsp)
	mov $1, %edi
	call odd_record
	.text
.Lsecond:
	mov $2, %edi
function odd_record
	imul $10, odd_order(%rip), %eax
	add %edi, %eax
	mov %eax, odd_order(%rip)
	ret
	.section .ctors, "aw", @progbits
	.quad .Lsecond

	.data
	.globl odd_order
	.hidden odd_order
odd_order:
	.long 0

	.section .note.GNU-stack, "", @progbits

/*
 * const uint8_t *syscalls_scan(const uint8_t *from, const uint8_t *end)
 *
 * Searches a megabyte of code at every start, which is why it is not C. It uses xmm0 to xmm3, so
 * it may run only at start, inside the bootstrap's own call.
 */
	.text
	.globl syscalls_scan
	.hidden syscalls_scan
	.type syscalls_scan, @function
syscalls_scan:
	mov $0x0f0f0f0f, %eax
	movd %eax, %xmm2
	pshufd $0, %xmm2, %xmm2
	mov $0x05050505, %eax
	movd %eax, %xmm3
	pshufd $0, %xmm3, %xmm3
	lea -17(%rsi), %rdx
1:	cmp %rdx, %rdi
	ja 2f
	movdqu (%rdi), %xmm0
	movdqu 1(%rdi), %xmm1
	pcmpeqb %xmm2, %xmm0
	pcmpeqb %xmm3, %xmm1
	pand %xmm1, %xmm0
	pmovmskb %xmm0, %eax
	add $16, %rdi
	test %eax, %eax
	jz 1b
	bsf %eax, %eax
	lea -16(%rdi, %rax), %rax
	ret

	/* The last bytes, one by one. */
2:	lea -1(%rdi), %rax
	lea -1(%rsi), %rdx
3:	inc %rax
	cmp %rdx, %rax
	jae 4f
	cmpw $0x050f, (%rax)
	jne 3b
	ret
4:	mov %rsi, %rax
	ret

	.section .note.GNU-stack, "", @progbits

/* long __smod_fail(int error, long value); the value comes back as a double too. */
	.text
	.globl __smod_fail
	.hidden __smod_fail
	.type __smod_fail, @function
__smod_fail:
	.cfi_startproc
	sub $24, %rsp
	.cfi_adjust_cfa_offset 24
	mov %edi, (%rsp)
	mov %rsi, 8(%rsp)
	test %edi, %edi
	jz 1f
#ifdef STARTER
	call *%rdx /* __errno_location, which a starter has no way to name */
#else
	call __errno_location@PLT
#endif
	mov (%rsp), %edi
	mov %edi, (%rax)
1:	mov 8(%rsp), %rax
	cvtsi2sd %rax, %xmm0
	add $24, %rsp
	.cfi_adjust_cfa_offset -24
	ret
	.cfi_endproc
	.size __smod_fail, . - __smod_fail

	.section .note.GNU-stack, "", @progbits

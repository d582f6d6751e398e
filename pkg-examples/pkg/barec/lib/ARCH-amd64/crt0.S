/* Linux starts a program with argc on top of the stack, and argv after it. */
	.text
	.globl	_start
_start:
	movl	(%rsp), %edi
	leaq	8(%rsp), %rsi
	call	main
	movl	%eax, %edi
	call	_exit

	.section .note.GNU-stack, "", %progbits

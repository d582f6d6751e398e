/* Linux starts a program with argc on top of the stack, and argv after it. */
	.text
	.globl	_start
_start:
	movl	(%esp), %eax
	leal	4(%esp), %edx
	andl	$-16, %esp
	subl	$8, %esp
	pushl	%edx
	pushl	%eax
	call	main
	movl	%eax, (%esp)
	call	_exit

	.section .note.GNU-stack, "", %progbits

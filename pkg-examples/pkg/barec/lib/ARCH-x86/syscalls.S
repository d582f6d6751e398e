/* The system calls of <unistd.h>. */
	.text
	.globl	write, _exit

write:
	pushl	%ebx
	movl	8(%esp), %ebx
	movl	12(%esp), %ecx
	movl	16(%esp), %edx
	movl	$4, %eax
	int	$0x80
	popl	%ebx
	ret

_exit:
	movl	4(%esp), %ebx
	movl	$1, %eax
	int	$0x80

	.section .note.GNU-stack, "", %progbits

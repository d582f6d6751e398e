/* The system calls of <unistd.h>. */
	.text
	.globl	write, _exit

write:
	movl	$1, %eax
	syscall
	ret

_exit:
	movl	$60, %eax
	syscall

	.section .note.GNU-stack, "", %progbits

/* The system calls of <unistd.h>. */
	.text
	.globl	write, _exit

/* The types let the linker call these from Thumb code. */
	.type	write, %function
write:
	push	{r7, lr}
	mov	r7, #4
	svc	#0
	pop	{r7, pc}

	.type	_exit, %function
_exit:
	mov	r7, #1
	svc	#0

	.section .note.GNU-stack, "", %progbits

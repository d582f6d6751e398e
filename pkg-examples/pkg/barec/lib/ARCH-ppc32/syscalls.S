/* The system calls of <unistd.h>. */
	.text
	.globl	write, _exit

write:
	li	%r0, 4
	sc
	bnslr				/* a failure sets the summary overflow bit */
	neg	%r3, %r3
	blr

_exit:
	li	%r0, 1
	sc

	.section .note.GNU-stack, "", %progbits

/* Linux starts a program with argc on top of the stack, and argv after it. */
	.text
	.globl	_start
_start:
	lwz	%r3, 0(%r1)
	addi	%r4, %r1, 4
	stwu	%r1, -16(%r1)		/* main saves its return address in its caller's frame */
	bl	main
	b	_exit

	.section .note.GNU-stack, "", %progbits

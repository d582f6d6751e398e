/* Linux starts a program with argc on top of the stack, and argv after it. */
	.text
	.globl	_start
_start:
	ldr	r0, [sp]
	add	r1, sp, #4
	bl	main
	b	_exit

	.section .note.GNU-stack, "", %progbits

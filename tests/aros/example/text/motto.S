/* Only data, so that it assembles for any CPU. */
    .section .rodata
    .globl motto
motto:
    .asciz "made with macros"

    .section .note.GNU-stack, "", %progbits

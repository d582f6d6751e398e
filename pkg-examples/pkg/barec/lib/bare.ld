/* The prog role supplies the address of .text, from STATIC or DEFAULT_RELOC. */
ENTRY(_start)

SECTIONS
{
  .text : { program_start = .; *(.text .text.*) }
  .rodata : { *(.rodata .rodata.*) }

  /* Writable data gets pages of its own. */
  . = ALIGN(CONSTANT(MAXPAGESIZE));
  .data : { *(.data .data.* .sdata .sdata.*) }
  .bss : { *(.sbss .sbss.* .bss .bss.* COMMON) }

  /DISCARD/ : { *(.eh_frame .note.* .ARM.exidx*) }
}

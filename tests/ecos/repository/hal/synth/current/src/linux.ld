/* Adds eCos's files to the host's own linker script. */
#include <pkgconf/mlt_linux.h>

INPUT(extras.o)
GROUP(libtarget.a)
SECTIONS { .spare (NOLOAD) : { . += CYGMEM_SPARE_SIZE; } } INSERT AFTER .bss;

/* Says what it was built for, and prints the CRC-32 of each argument. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <l4/arch/name.h>
#include <l4/arch/word.h>
#include <l4/crc/crc.h>

/* Defined by the linker script. */
extern const char program_start[];

int main(int argc, char **argv);

int main(int argc, char **argv)
{
  int i;

  printf("hello from %s, %u bits, linked at 0x%x\n", ARCH_NAME, ARCH_WORD_BITS,
         (unsigned)(uintptr_t)program_start);
  for (i = 1; i < argc; i++)
    printf("%x %s\n", (unsigned)crc32(argv[i], strlen(argv[i])), argv[i]);
  return 0;
}

/* Prints the CRC-32 of each argument, with the host's own C library. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include <l4/crc/crc.h>

int main(int argc, char **argv)
{
  int i;

  for (i = 1; i < argc; i++)
    printf("%08" PRIx32 " %s\n", crc32(argv[i], strlen(argv[i])), argv[i]);
  return 0;
}

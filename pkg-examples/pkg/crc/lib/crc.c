#include <l4/crc/crc.h>

uint32_t crc32(const void *bytes, size_t count)
{
  const uint8_t *next = bytes;
  uint32_t crc = 0xffffffff;
  int bit;

  while (count--) {
    crc ^= *next++;
    for (bit = 0; bit < 8; bit++)
      crc = (crc >> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

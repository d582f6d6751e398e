#ifndef CRC_CRC_H
#define CRC_CRC_H

#include <stddef.h>
#include <stdint.h>

/* The CRC-32 of gzip and Ethernet. */
uint32_t crc32(const void *bytes, size_t count);

#endif

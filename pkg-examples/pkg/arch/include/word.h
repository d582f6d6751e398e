#ifndef ARCH_WORD_H
#define ARCH_WORD_H

#define ARCH_WORD_BITS ((unsigned)sizeof(long) * 8)

#endif

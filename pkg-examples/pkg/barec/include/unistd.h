#ifndef BAREC_UNISTD_H
#define BAREC_UNISTD_H

#include <stddef.h>

/* There is no errno: a failure is a negative result. */
long write(int file, const void *bytes, size_t count);
void _exit(int status) __attribute__((noreturn));

#endif

#ifndef BAREC_STDIO_H
#define BAREC_STDIO_H

/* Unbuffered. It knows only %s, %u, %x (always eight digits) and %%. */
int printf(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif

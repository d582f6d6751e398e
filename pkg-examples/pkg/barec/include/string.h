#ifndef BAREC_STRING_H
#define BAREC_STRING_H

#include <stddef.h>

size_t strlen(const char *text);

#endif

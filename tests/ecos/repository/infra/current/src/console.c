#include <stdio.h>

#include <cyg/infra/console.h>
#include <pkgconf/infra.h>

int console_line(const char *text)
{
    return printf("%.*s\n", CYGNUM_INFRA_LINE_LENGTH, text);
}

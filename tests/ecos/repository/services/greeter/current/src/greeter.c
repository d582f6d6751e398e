#include <stdio.h>

#include <cyg/greeter/greeter.h>
#include <cyg/infra/console.h>
#include <pkgconf/greeter.h>

#include "include/word.h"

const char *greeting(void)
{
    static char text[80];
    snprintf(text, sizeof text, "%s, %s", greeter_word, CYGDAT_GREETER_NAME);
    return text;
}

int greet(void)
{
    return console_line(greeting());
}

#include "text.h"
#include <ctype.h>

char *shout(char *text)
{
    for (char *letter = text; *letter; letter++)
        *letter = toupper((unsigned char)*letter);
    return text;
}

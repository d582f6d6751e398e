#include <proto/counter.h>

const char *Platform(void)
{
    return "generic";
}

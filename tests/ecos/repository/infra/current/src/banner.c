#include <stdio.h>

/* Nothing calls this. It is in every program because it is in extras.o. */
__attribute__((constructor)) static void banner(void)
{
    puts("INFO:<a small eCos>");
}

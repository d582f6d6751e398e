#include "libdefs.h"
#include <proto/counter.h>

int Counter_InitLib(LIBBASETYPEPTR base)
{
    base->total = 100;
    return 1;
}

long Count(long step)
{
    return CounterBase->total += step;
}

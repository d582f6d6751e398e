#include <stdio.h>
#include <subRecord.h>

#include "scale.h"

/* Nothing here is exported with epicsExport.h: the build has to add that. */
int scaleFactor = 2;

double scaled(double value)
{
    return value * scaleFactor;
}

long scaleSub(subRecord *record)
{
    record->val = scaled(record->a);
    return 0;
}

void scaleRegistrar(void)
{
    puts("scale is registered");
}

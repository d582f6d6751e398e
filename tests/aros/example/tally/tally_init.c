#include "libdefs.h"

void LC_BUILDNAME(ExpungeLib)(LIBBASETYPEPTR base)
{
    printf("%s is closed\n", base->lh_LibNode.lib_Name);
}

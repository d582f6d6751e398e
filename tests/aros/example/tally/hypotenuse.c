#include <aros/libcall.h>
#include <math.h>

AROS_LH2(double, Hypotenuse,
    AROS_LHA(double, width, D0),
    AROS_LHA(double, height, D1),
    struct LibHeader *, TallyBase, 7, Tally)
{
    AROS_LIBFUNC_INIT
    return hypot(width, height);
    AROS_LIBFUNC_EXIT
}

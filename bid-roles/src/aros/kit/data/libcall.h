/* The AROS_LH macros that define the functions of a module built by %build_module_macro.
 *
 * The host has one calling convention, so registers are only documentation. The base is no
 * argument either: it is the module's global variable of that name. */

#ifndef AROS_LIBCALL_H
#define AROS_LIBCALL_H

#define AROS_LHA(type, name, reg) type name
#define AROS_LIBFUNC_INIT {
#define AROS_LIBFUNC_EXIT }

#define AROS_LH0(type, name, ...) type name(void)
#define AROS_LH1(type, name, a, ...) type name(a)
#define AROS_LH2(type, name, a, b, ...) type name(a, b)
#define AROS_LH3(type, name, a, b, c, ...) type name(a, b, c)
#define AROS_LH4(type, name, a, b, c, d, ...) type name(a, b, c, d)
#define AROS_LH5(type, name, a, b, c, d, e, ...) type name(a, b, c, d, e)
#define AROS_LH6(type, name, a, b, c, d, e, f, ...) type name(a, b, c, d, e, f)
#define AROS_LH7(type, name, a, b, c, d, e, f, g, ...) type name(a, b, c, d, e, f, g)
#define AROS_LH8(type, name, a, b, c, d, e, f, g, h, ...) type name(a, b, c, d, e, f, g, h)
#define AROS_LH9(type, name, a, b, c, d, e, f, g, h, i, ...) \
    type name(a, b, c, d, e, f, g, h, i)
#define AROS_LH10(type, name, a, b, c, d, e, f, g, h, i, j, ...) \
    type name(a, b, c, d, e, f, g, h, i, j)
#define AROS_LH11(type, name, a, b, c, d, e, f, g, h, i, j, k, ...) \
    type name(a, b, c, d, e, f, g, h, i, j, k)
#define AROS_LH12(type, name, a, b, c, d, e, f, g, h, i, j, k, l, ...) \
    type name(a, b, c, d, e, f, g, h, i, j, k, l)
#define AROS_LH13(type, name, a, b, c, d, e, f, g, h, i, j, k, l, m, ...) \
    type name(a, b, c, d, e, f, g, h, i, j, k, l, m)

#endif

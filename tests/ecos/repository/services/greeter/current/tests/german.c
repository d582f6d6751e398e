#include <string.h>

#include <cyg/greeter/greeter.h>
#include <cyg/infra/testcase.h>
#include <pkgconf/greeter.h>

int main(void)
{
#ifndef CYGIMP_GREETER_GERMAN
    CYG_TEST_NA("needs German");
#endif
    if (strncmp(greeting(), "Hallo", 5) != 0)
        CYG_TEST_FAIL_FINISH(greeting());
    CYG_TEST_PASS_FINISH("German");
}

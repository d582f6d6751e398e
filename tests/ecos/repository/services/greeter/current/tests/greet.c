#include <cyg/greeter/greeter.h>
#include <cyg/infra/testcase.h>

int main(void)
{
    if (greet() <= 0)
        CYG_TEST_FAIL_FINISH("nothing was printed");
    CYG_TEST_PASS_FINISH("greeted");
}

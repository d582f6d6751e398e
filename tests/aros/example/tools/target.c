#include <stdio.h>

int main(void)
{
    puts(TARGET);
    return 0;
}

#include <stdio.h>

int main(int count, char **words)
{
    (void)words;
    printf("%d\n", count - 1);
    return 0;
}

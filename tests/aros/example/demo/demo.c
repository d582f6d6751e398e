#include <proto/counter.h>
#include <proto/tally.h>
#include <stdio.h>
#include <text.h>

int main(void)
{
    char word[] = "hello";
    printf("%s, %s\n", shout(word), motto);
    printf("%s on %s\n", CounterBase->lib_IdString, Platform());
    Count(2);
    printf("counted to %ld\n", Count(3));
    printf("%g %s, revision %u\n", Hypotenuse(3, 4), TALLY_UNIT, TallyBase->lib_Revision);
    return 0;
}

#include <square.h>
#include <squares_table.h>

int square(int n)
{
    return squares[n];
}

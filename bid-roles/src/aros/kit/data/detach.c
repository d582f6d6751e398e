/* Linked into a program with detach=yes: its caller goes on before main starts. */

#include <stdio.h>
#include <unistd.h>

__attribute__((constructor)) static void detach(void)
{
    pid_t child = fork();
    if (child < 0)
        perror("cannot detach");
    if (child != 0)
        _exit(child < 0);
    setsid();
}

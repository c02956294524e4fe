/* Runs Structured Text that matiec has compiled. call.h defines call, INPUTS and OUTPUTS. Each request on
 * standard input has INPUTS doubles and a spare one, so that none is empty. Each reply has OUTPUTS doubles. */
#define _GNU_SOURCE
#include <fenv.h>
#include <stdio.h>

#include "POUS.h"
#include "POUS.c"
#include "call.h"

TIME __CURRENT_TIME;
BOOL __DEBUG;

int main(void)
{
    double in[INPUTS + 1], out[OUTPUTS];
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW); /* as some PLCs do */
    while (fread(in, sizeof in, 1, stdin) == 1) {
        call(in, out);
        fwrite(out, sizeof out, 1, stdout);
        fflush(stdout);
    }
    return 0;
}

/* Uses both forms of a table, so that the linker keeps them. */
#include "t.h"

float floats[t_AXES];
int64_t integers[t_AXES];

int main(void)
{
    return t_lt_ms(floats) + t_le_ms(floats) > 1.0f || t_unmet(floats) || t_lt_ns(integers) > 1 || t_unmet_int(integers);
}

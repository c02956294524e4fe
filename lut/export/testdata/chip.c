/* The least that firmware needs in order to use an integer export. */
#include "t.h"

int64_t lookup(const int64_t *axes);
int64_t lookup(const int64_t *axes) { return t_lt_ns(axes); }

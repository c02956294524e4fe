/* Answers lookups with the floating-point header, the integer header and the bin reader.
 * tables.h includes the headers, and TABLES applies a macro to each table's identifier.
 * Input, for each table: the bin file's size and bytes, the number of points, and the points.
 * Output: l_t, l_e, the clamped set, unmet, proved and the missed share from each of the three, and then
 * ltune_bin_proved_at. Every number is a double. */
#include <stdio.h>
#include <stdlib.h>

#include "tables.h"

static void get(void *into, size_t size)
{
    if (size && fread(into, size, 1, stdin) != 1)
        exit(3);
}

static size_t get_count(void)
{
    double count;
    get(&count, sizeof count);
    return (size_t)count;
}

static void put(double lt, double le, unsigned clamped, int unmet, int proved, double miss)
{
    double out[6];
    out[0] = lt;
    out[1] = le;
    out[2] = clamped;
    out[3] = unmet;
    out[4] = proved;
    out[5] = miss;
    fwrite(out, sizeof out, 1, stdout);
}

static void put_answer(ltune_answer answer, int unmet, int proved, double miss)
{
    put((double)answer.lt_ns / 1e6, (double)answer.le_ns / 1e6, answer.clamped, unmet, proved, miss);
}

static void run(float (*lt)(const float *), float (*le)(const float *), unsigned (*clamped)(const float *),
                int (*unmet)(const float *), int (*proved)(const float *), ltune_answer (*integer)(const int64_t *),
                int (*unmet_int)(const int64_t *), int (*proved_int)(const int64_t *), int paced)
{
    size_t size = get_count(), points;
    unsigned char *file = (unsigned char *)malloc(size + 1);
    ltune_bin bin;
    get(file + 1, size); /* unaligned, and ending where the allocation does */
    if (ltune_bin_open(&bin, file + 1, size) != LTUNE_BIN_OK || ltune_bin_paced(&bin) != paced)
        exit(4);
    for (points = get_count(); points > 0; points--) {
        float floats[LTUNE_MAX_AXES] = {0};
        int64_t integers[LTUNE_MAX_AXES] = {0};
        unsigned a;
        for (a = 0; a < bin.axes; a++) {
            double x;
            get(&x, sizeof x);
            floats[a] = (float)x;
            integers[a] = ltune_bin_input(&bin, a, x);
        }
        put(lt(floats), le ? le(floats) : 0, clamped(floats), unmet(floats), proved(floats), 0);
        put_answer(integer(integers), unmet_int(integers), proved_int(integers), 0);
        put_answer(ltune_bin_lookup(&bin, integers), ltune_bin_unmet(&bin, integers), ltune_bin_proved(&bin, integers),
                   ltune_bin_miss(&bin, integers) / 1e6);
        put(0, 0, 0, 0, ltune_bin_proved_at(&bin, integers), 0);
    }
    free(file);
}

#define RUN(id, le, paced) \
    run(id##_lt_ms, le, id##_clamped, id##_unmet, id##_proved, id##_answer_ns, id##_unmet_int, id##_proved_int, paced);
#define THRESHOLD(id) RUN(id, NULL, 0)
#define DEFER(id) RUN(id, id##_le_ms, 0)
#define PACED(id) RUN(id, NULL, id##_PACED)

int main(void)
{
    TABLES
    return 0;
}

/* Uses each documented name once. Standard input is line-3 as a bin file. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "line_3.h"
#include "line_3_int.h"
#include "ltune_bin.h"
#include "other.h"

static void show(const char *label, const float *axes)
{
    printf("%s %g %g %u\n", label, line_3_lt_ms(axes), line_3_le_ms(axes), line_3_clamped(axes));
}

static void use_floats(void)
{
    volatile uint32_t quiet_nan = 0x7fc00000;
    uint32_t bits = quiet_nan;
    float axes[line_3_AXES];
    axes[line_3_AXIS_SENSORS] = 35;
    axes[line_3_AXIS_ED_RATE] = 0.005f;
    show("float", axes);
    memcpy(&axes[line_3_AXIS_ED_RATE], &bits, sizeof bits);
    show("nan", axes);
    show("null", NULL);
}

static void use_integers(void)
{
    int64_t axes[line_3_AXES];
    ltune_answer answer;
    axes[line_3_AXIS_SENSORS] = 35 * line_3_SCALE_SENSORS;
    axes[line_3_AXIS_ED_RATE] = 5 * line_3_SCALE_ED_RATE / 1000;
    printf("integer %" PRId64 " %" PRId64 "\n", line_3_lt_ns(axes), line_3_le_ns(axes));
    axes[line_3_AXIS_SENSORS] = LTUNE_UNKNOWN;
    answer = line_3_answer_ns(axes);
    printf("unknown %" PRId64 " %" PRId64 " %u\n", answer.lt_ns, answer.le_ns, answer.clamped);
}

static int use_bin(void)
{
    static uint8_t partition[4096], update[4096];
    int64_t axes[LTUNE_MAX_AXES] = {0};
    ltune_answer answer;
    ltune_bin table;
    int i;
    if (!fread(partition, 1, sizeof partition, stdin) || ltune_bin_open(&table, partition, sizeof partition) != LTUNE_BIN_OK)
        return 1;
    printf("bin %s ", table.name);
    for (i = 0; i < 32; i++)
        printf("%02x", table.digest[i]);
    printf(" %d %u %s %s %d %d %s %d %d %d\n", table.defer, table.axes, ltune_bin_axis_name(&table, 1),
           ltune_bin_axis_unit(&table, 1), ltune_bin_find_axis(&table, "ed_rate"), ltune_bin_find_axis(&table, "ed_rat"),
           ltune_bin_find_fixed(&table, "period"), !ltune_bin_find_fixed(&table, "sensors"),
           !ltune_bin_axis_name(&table, 2), !ltune_bin_axis_unit(&table, 2));
    axes[0] = ltune_bin_input(&table, 0, 35);
    axes[1] = ltune_bin_input(&table, 1, 0.005);
    answer = ltune_bin_lookup(&table, axes);
    printf("bin %" PRId64 " %" PRId64 "\n", answer.lt_ns, answer.le_ns);

    memcpy(update, partition, sizeof update);
    update[100] ^= 1;
    printf("bad update %d", (int)ltune_bin_open(&table, update, sizeof update));
    printf(" %d", (int)ltune_bin_open(&table, update, table.size - 1));
    printf(" %d", (int)ltune_bin_open(&table, update + 1, table.size));
    update[4] = 4;
    printf(" %d", (int)ltune_bin_open(&table, update, sizeof update));
    printf(" %s\n", table.name);
    return 0;
}

int main(void)
{
    use_floats();
    use_integers();
    printf("other %d %s\n", Other_AXIS_FAST_SENSORS + Other_DEFER, Other_NAME);
    return use_bin();
}

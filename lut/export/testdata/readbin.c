/* Reads files from standard input, each after its size as a uint32_t. For each it writes the
 * status as a byte, after using every function of the reader on a file that opens. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ltune_bin.h"

static volatile size_t sink;

static void exercise(const ltune_bin *table)
{
    int64_t axes[LTUNE_MAX_AXES] = {0};
    unsigned round, a;
    sink = strlen(table->name) + table->digest[31] + !ltune_bin_find_fixed(table, "?") + (size_t)ltune_bin_find_axis(table, "?");
    sink = (size_t)(ltune_bin_bound(table) + ltune_bin_sample_ns(table, 1));
    for (a = 0; a < ltune_bin_streams(table); a++) {
        ltune_bin_stream_entry stream;
        const char *group;
        ltune_bin_stream(table, a, &stream);
        group = ltune_bin_group_name(table, stream.group);
        sink = group ? strlen(group) : 0;
    }
    for (round = 0; round < 6; round++) {
        for (a = 0; a < table->axes; a++) {
            uint32_t last = ltune_grid_field(ltune_grid_record(table->grid, a) + LTUNE_A_COUNT, 16) - 1;
            int64_t low = ltune_grid_breakpoint(table->grid, a, 0), high = ltune_grid_breakpoint(table->grid, a, last);
            const int64_t choices[6] = {INT64_MIN + 1, INT64_MAX, high, high - 1, low + (high - low) / 2, LTUNE_UNKNOWN};
            axes[a] = choices[round];
            sink = strlen(ltune_bin_axis_name(table, a)) + strlen(ltune_bin_axis_unit(table, a));
        }
        sink = (size_t)ltune_bin_lookup(table, axes).lt_ns;
        sink = (size_t)(ltune_bin_miss(table, axes) + ltune_bin_unmet(table, axes) + ltune_bin_preempts(table));
        sink = (size_t)ltune_bin_proved(table, axes);
    }
}

int main(void)
{
    uint32_t size;
    while (fread(&size, sizeof size, 1, stdin) == 1) {
        /* An allocation of exactly this size lets the sanitizer see any read past the end. */
        void *file = malloc(size);
        ltune_bin table;
        ltune_bin_status status;
        if (size && fread(file, size, 1, stdin) != 1)
            return 3;
        status = ltune_bin_open(&table, file, size);
        if (status == LTUNE_BIN_OK)
            exercise(&table);
        free(file);
        putchar((int)status);
        fflush(stdout);
    }
    return 0;
}

/* Prints what the bin file on standard input says of its policy, its bound and its streams. */
#include <inttypes.h>
#include <stdio.h>

#include "ltune_bin.h"

int main(void)
{
    static uint8_t file[4096];
    const char *inflection;
    ltune_bin table;
    uint32_t i;
    if (ltune_bin_open(&table, file, fread(file, 1, sizeof file, stdin)) != LTUNE_BIN_OK)
        return 1;
    printf("flags %u ", (unsigned)ltune_bin_trait(&table, LTUNE_T_FLAGS, 8));
    inflection = ltune_bin_find_fixed(&table, "alarms.ed_inflection");
    printf("paced %d proved %d recorded %d bound %" PRIu32 " samples %" PRIu64 " %" PRIu64 " inflection %s\n",
           ltune_bin_paced(&table), ltune_bin_is_proved(&table), ltune_bin_recorded(&table), ltune_bin_bound(&table),
           ltune_bin_sample_ns(&table, 0), ltune_bin_sample_ns(&table, 1), inflection ? inflection : "-");
    for (i = 0; i < ltune_bin_streams(&table); i++) {
        ltune_bin_stream_entry stream;
        ltune_bin_stream(&table, i, &stream);
        printf("%" PRIx32 " %s %d %" PRIu32 " %" PRIu32 "\n", stream.key, ltune_bin_group_name(&table, stream.group),
               stream.events, stream.sensor, stream.frames);
    }
    return ltune_bin_group_name(&table, 99) != NULL;
}

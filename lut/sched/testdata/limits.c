/* Tries small slots at their limits, the runtime's own division, a constant table, and one that needs more parts.
 * Prints each check that fails. */
#include <stdio.h>

#define LTUNE_SMALL_SLOTS
#include "tables.h"

#define CHECK(claim) ((void)((claim) || puts(#claim)))

static ltune_slot slots[256];

static void small_slots(void)
{
    ltune_sched s;
    uint32_t i;
    CHECK(sizeof(ltune_slot) == 8);
    ltune_sched_init(&s, slots, 255, 1, 0);
    CHECK(ltune_sched_enqueue(&s, 0, LTUNE_PU, 0) == LTUNE_ERR_FULL);
    ltune_sched_init(&s, slots, 255, 0, 0);
    CHECK(ltune_sched_enqueue(&s, 0, LTUNE_PU, 65536) == LTUNE_ERR_ARGUMENT);
    for (i = 0; i < 255; i++) CHECK(ltune_sched_enqueue(&s, i, LTUNE_PU, 65535 - i) == LTUNE_SUCCESS);
    for (i = 0; i < 255; i++) CHECK(ltune_sched_next(&s, 255).item == 65535 - i && ltune_sched_finish(&s, 65535 - i));
    CHECK(ltune_sched_next(&s, 255).action == LTUNE_IDLE);
}

static void quotients(void)
{
    uint64_t random = 1;
    unsigned i;
    CHECK(ltune_quotient_(UINT64_MAX, 1) == UINT64_MAX);
    CHECK(ltune_quotient_(UINT64_MAX - 1, UINT32_MAX) == UINT64_C(1) << 32);
    for (i = 0; i < 64 * 32 * 20; i++) { /* of every two lengths */
        const uint64_t a = (random = random * UINT64_C(6364136223846793005) + 1) >> i % 64;
        const uint32_t b = ((uint32_t)(random >> 16) | UINT32_C(0x80000000)) >> i / 64 % 32;
        CHECK(ltune_quotient_(a, b) == a / b);
    }
}

static void constant(void)
{
    ltune_sched s;
    ltune_sched_init(&s, slots, 1, 1, 1);
    CHECK(t1_sched_set(&s, 100) == LTUNE_ERR_CLOCK);
    CHECK(t1_sched_set(&s, 32768) == LTUNE_SUCCESS); /* 3.001 ms is 98.3 ticks, 7 ms 229.4, and 6 ms 196.6 */
    CHECK(s.setting.lt == 98 && s.setting.le == 229 && s.setting.deadline == 196 && s.setting.drop && s.no_preempt);
}

static void lacking_parts(void)
{
    static uint8_t file[1024];
    static ltune_estimator e;
    static ltune_group group;
    const ltune_config config = {1000000, NULL, 0, NULL, 0, 0};
    FILE *input = fopen("input.bin", "rb");
    ltune_bin table;
    CHECK(input && ltune_bin_open(&table, file, fread(file, 1, sizeof file, input)) == LTUNE_BIN_OK && fclose(input) == 0);
    CHECK(t0_estimator_init(&e, &config, &group) == LTUNE_SUCCESS);
    CHECK(ltune_estimator_follow(&e, &table) == LTUNE_ERR_TABLE && ltune_bin_same(e.culprit, "LTUNE_WITH_ALL") && e.table.defer);
}

int main(void)
{
    small_slots();
    quotients();
    constant();
    lacking_parts();
    return 0;
}

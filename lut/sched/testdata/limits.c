/* Tries small slots at their limits, and the runtime's own division. Prints each check that fails. */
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

int main(void)
{
    small_slots();
    quotients();
    return 0;
}

/* Prints the most instructions of each call on the packet path, and under the mask, on a Cortex-M0.
 * It makes them as long as it can: every lane in use, the table of sensors too small, ids that
 * collide, sensors that lag, floods, and queues that expire or are set aside at once. */
#include <stdio.h>

#include "tables.h"

#define SYSTICK ((volatile uint32_t *)0xe000e010) /* control, reload, value */
#define TIMED(most, call) (start = SYSTICK[2], (call), charge(&(most), start))

static ltune_adaptive server;
static ltune_slot slots[128 + 64 + 64];
static ltune_sensor sensors[64];
static ltune_group groups[t0_GROUPS];
static uint32_t enqueue, next, finish, masked, masked_at;

static void charge(uint32_t *most, uint32_t start)
{
    const uint32_t ticks = (start - SYSTICK[2]) & 0xffffffu;
    if (ticks > *most) *most = ticks;
}

static void mask(void) { masked_at = SYSTICK[2]; }
static void unmask(void) { charge(&masked, masked_at); }

int main(void)
{
    const ltune_config config = {1000000, sensors, 64, NULL, 0, 0};
    uint32_t now = 0, round, i, start;
    SYSTICK[1] = 0xffffffu;
    SYSTICK[0] = 5;
    ltune_sched_init(&server.sched, slots, 128, 64, 64);
    if (t0_estimator_init(&server.estimator, &config, groups) != LTUNE_SUCCESS) return 1;
    ltune_estimator_background(&server.estimator, mask, unmask);
    for (round = 0; round < 300; round++) {
        const uint32_t count = round % 50 < 25 ? 190 : 60;
        ltune_decision d;
        for (i = 0; i < count; i++) {
            const ltune_packet packet = {i % 3 != 0 ? LTUNE_PU : LTUNE_ED, (unsigned)(i % t0_GROUPS), (i + round / 100) * 0x0e8b2f51u, 64};
            TIMED(enqueue, ltune_adaptive_enqueue(&server, packet.kind == LTUNE_ED ? now - 20000 : now, &packet, i));
        }
        (void)ltune_estimator_work(&server.estimator);
        now += round % 2 != 0 ? 25000 : 1000;
        do {
            server.sched.share_deadline = 0; /* as after a new setting */
            TIMED(next, d = ltune_adaptive_next(&server, now));
            if (d.action == LTUNE_RUN) {
                TIMED(finish, ltune_adaptive_finish(&server, 1000));
                TIMED(finish, ltune_adaptive_complete(&server, now, d.item));
            }
        } while (d.action != LTUNE_IDLE);
        now += round < 150 ? 30000 : 900000;
        (void)ltune_estimator_advance(&server.estimator, now);
    }
    /* With -icount shift=6 an instruction takes 64 ns, and a tick of the 16 MHz SysTick 62.5 ns. */
    printf("%lu %lu %lu %lu\n", (unsigned long)enqueue * 125 / 128, (unsigned long)next * 125 / 128, (unsigned long)finish * 125 / 128,
           (unsigned long)masked * 125 / 128);
    return server.estimator.status.changes < 5;
}

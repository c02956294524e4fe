/* The part to copy into firmware: table, scheduler and estimator, wired together.
 * The interrupts call server_arrived, _finished and _decide, and the main loop the rest. */
#include "server.h"

#define SENSOR_SLOTS 128

static ltune_adaptive server;
static ltune_slot slots[UPDATE_SLOTS + EVENT_SLOTS + DEFERRED_SLOTS];
static ltune_sensor sensors[SENSOR_SLOTS];
static ltune_group groups[line_GROUPS];

/* Returns null, or the name of what is wrong. */
const char *server_start(void)
{
    const ltune_config config = {CLOCK_HZ, sensors, SENSOR_SLOTS, NULL, 0, 0};
    ltune_sched_init(&server.sched, slots, UPDATE_SLOTS, EVENT_SLOTS, DEFERRED_SLOTS);
    if (line_estimator_init(&server.estimator, &config, groups) != LTUNE_SUCCESS) return server.estimator.culprit;
    ltune_estimator_background(&server.estimator, board_mask, board_unmask);
    return ltune_estimator_clock_bits(&server.estimator, CLOCK_BITS) == LTUNE_SUCCESS ? NULL : "CLOCK_BITS";
}

/* Estimates, when it is time to. This is the long call, and interrupts may break into it. */
void server_background(void) { (void)ltune_estimator_work(&server.estimator); }

void server_arrived(uint32_t now, const ltune_packet *packet, uint32_t buffer)
{
    if (ltune_adaptive_enqueue(&server, now, packet, buffer) != LTUNE_SUCCESS) board_release(buffer, NO_ROOM);
}

/* The buffer may be one that a decision has just suspended, or released. */
void server_finished(uint32_t now, uint32_t buffer)
{
    if (ltune_adaptive_complete(&server, now, buffer)) board_release(buffer, SERVED);
}

/* Call this after the two above, and when the ticks that it last returned have passed. It takes
 * one step at a time, and returns 0 while there are more, so that other interrupts get their turn. */
uint32_t server_decide(uint32_t now)
{
    const ltune_decision d = ltune_adaptive_next(&server, now);
    if (d.action == LTUNE_RUN || d.action == LTUNE_IDLE)
        board_serve(d.action == LTUNE_RUN ? d.item : NO_BUFFER);
    else if (d.action != LTUNE_AGAIN)
        board_release(d.item, d.action == LTUNE_EXPIRED ? EXPIRED : NO_ROOM);
    return d.wait;
}

/* Follows a bin file from now on; its data must stay in place. After an error the old table stays. */
const char *server_update(const void *data, size_t size)
{
    ltune_bin table;
    if (ltune_bin_open(&table, data, size) != LTUNE_BIN_OK) return "damaged file";
    return ltune_estimator_follow(&server.estimator, &table) == LTUNE_SUCCESS ? NULL : server.estimator.culprit;
}

const ltune_estimator *server_estimator(void) { return &server.estimator; }

#if LTUNE_WITH_COUNTERS
ltune_cost server_cost(void) { return ltune_estimator_cost(&server.estimator); }
#endif

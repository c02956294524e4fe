/* Starts the scheduler on each table, giving every axis that it asks for its lowest value. */
#include <stdio.h>

#include "tables.h"

typedef ltune_error (*init_function)(ltune_estimator *, const ltune_config *, ltune_group *);

static const char *start(init_function init, const uint8_t *data, size_t size)
{
    static ltune_adaptive server;
    static ltune_group groups[LTUNE_MAX_AXES];
    static ltune_sensor sensor;
    static ltune_slot slot;
    static ltune_given given[LTUNE_MAX_AXES];
    const ltune_packet packet = {LTUNE_PU, 0, 1, 10};
    ltune_config config = {1000000, &sensor, 1, given, 0, 0};
    ltune_bin table;
    ltune_error error;
    if (ltune_bin_open(&table, data, size) != LTUNE_BIN_OK) return "damaged";
    while ((error = init(&server.estimator, &config, groups)) == LTUNE_ERR_UNSET) {
        ltune_given *next = &given[config.given_count++];
        next->name = server.estimator.culprit;
        next->value = ltune_grid_breakpoint(table.grid, (unsigned)ltune_bin_find_axis(&table, next->name), 0);
    }
    if (error != LTUNE_SUCCESS) return ltune_estimator_work(&server.estimator) ? "estimates" : "refused";
    ltune_sched_init(&server.sched, &slot, 1, 0, 0);
    if (ltune_adaptive_enqueue(&server, 0, &packet, 7) != LTUNE_SUCCESS || ltune_adaptive_next(&server, 0).item != 7 ||
        !ltune_adaptive_done(&server) || ltune_adaptive_next(&server, 1000000).action != LTUNE_IDLE || !server.estimator.status.ready)
        return "stuck";
    return server.estimator.table.name;
}

#define START(name) puts(start(name##_estimator_init, name##_table_data, sizeof name##_table_data));

int main(void)
{
    TABLES
    return 0;
}

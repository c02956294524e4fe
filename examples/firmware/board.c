/* A simulated board: a clock, sensors, and a link that sends 100 bits a ms. */
#include <stdio.h>

#include "server.h"

enum { TICKS_PER_BIT = 10, PERIOD = 50000, UPDATE_BITS = 10, EVENT_BITS = 200, EVENTS_PER_SECOND = 6, STAGE_SECONDS = 10 };

static uint32_t now;           /* the clock has CLOCK_BITS, and so wraps every 17 s */
static uint32_t work[BUFFERS]; /* ticks left; 0 in a free buffer */
static uint32_t serving = NO_BUFFER;
static unsigned long fates[3];

void board_serve(uint32_t buffer) { serving = buffer; }

void board_release(uint32_t buffer, fate why)
{
    if (buffer == serving) serving = NO_BUFFER;
    work[buffer] = 0;
    fates[why]++;
}

/* This board has no interrupts. A Cortex-M would use __disable_irq and __enable_irq. */
void board_mask(void) {}
void board_unmask(void) {}

static uint32_t random_below(uint32_t n)
{
    static uint32_t state = 1;
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    return state % n;
}

static void receive(ltune_class kind, uint32_t sensor, uint32_t bits)
{
    const ltune_packet packet = {kind, 0, sensor, bits};
    uint32_t buffer = 0;
    while (work[buffer] != 0) buffer++; /* there is one more buffer than the queues hold */
    work[buffer] = 1 + random_below(2 * bits * TICKS_PER_BIT);
    server_arrived(now, &packet, buffer);
}

/* Sleeps until a packet ends or the server's timer fires, over and over, for so many ticks. */
static void pass(uint32_t ticks)
{
    while (ticks > 0) {
        uint32_t step = server_decide(now);
        if (step > ticks) step = ticks;
        if (serving != NO_BUFFER && step > work[serving]) step = work[serving];
        now = (now + step) % (UINT32_C(1) << CLOCK_BITS);
        ticks -= step;
        if (serving != NO_BUFFER && (work[serving] -= step) == 0) server_finished(now, serving);
    }
}

/* With flood, 2,000 more events come within 100 ms, two seconds before the end. */
static void stage(uint32_t sensors, int flood)
{
    const uint32_t step = 250;
    const ltune_estimator *e = server_estimator();
    const uint32_t flood_start = (STAGE_SECONDS - 2) * CLOCK_HZ, flood_end = flood_start + CLOCK_HZ / 10;
    uint32_t elapsed, sensor;
    fates[SERVED] = fates[EXPIRED] = fates[NO_ROOM] = 0;
    for (elapsed = 0; elapsed < STAGE_SECONDS * CLOCK_HZ; elapsed += step) {
        for (sensor = 0; elapsed % PERIOD == 0 && sensor < sensors; sensor++) receive(LTUNE_PU, sensor, UPDATE_BITS);
        if (random_below(CLOCK_HZ) < sensors * EVENTS_PER_SECOND * step) receive(LTUNE_ED, 0, EVENT_BITS);
        for (sensor = 0; flood && elapsed >= flood_start && elapsed < flood_end && sensor < 5; sensor++) receive(LTUNE_ED, 0, EVENT_BITS);
        pass(step);
        server_background();
    }
    /* Both tables have these axes in the same order; ltune_bin_find_axis serves where they may not. */
    printf("%-6s %7lu %7lu %9lu %6lu %6lu %-7s %6lu %7lu %7lu\n", e->table.name, (unsigned long)sensors,
           (unsigned long)(e->point[line_AXIS_SENSORS] / LTUNE_ONE), (unsigned long)(e->point[line_AXIS_ED_RATE] / 1000000),
           (unsigned long)e->setting.lt, (unsigned long)e->setting.le, ltune_estimator_covered(e) ? "yes" : "no",
           fates[SERVED], fates[EXPIRED], fates[NO_ROOM]);
}

/* The counters have run on through the change of table. */
static void report(void)
{
#if LTUNE_WITH_COUNTERS
    const ltune_counters *c = server_estimator()->groups[0].counters;
    const ltune_cost cost = server_cost();
    int kind;
    printf("\nclass   arrived  served  missed refused    late\n");
    for (kind = LTUNE_PU; kind <= LTUNE_ED; kind++)
        printf("%-7s %7lu %7lu %7lu %7lu %7lu\n", kind == LTUNE_PU ? "updates" : "events", (unsigned long)c[kind].arrived,
               (unsigned long)c[kind].served, (unsigned long)c[kind].missed, (unsigned long)c[kind].refused, (unsigned long)c[kind].late);
    printf("a packet takes %lu us, the table assumes %lu us\n", (unsigned long)(cost.measured_ns / 1000), (unsigned long)(cost.expected_ns / 1000));
#endif
}

/* A lookup needs neither scheduler nor estimator. */
static int look_up(void)
{
    int64_t axes[line_AXES];
    ltune_bin table;
    if (ltune_bin_open(&table, line_table_data, sizeof line_table_data) != LTUNE_BIN_OK) return 0;
    axes[line_AXIS_SENSORS] = 45 * LTUNE_ONE;
    axes[line_AXIS_ED_RATE] = INT64_C(6000000000); /* nHz */
    axes[line_AXIS_PU_SIZE] = 10 * LTUNE_ONE;
    printf("l_t for 45 sensors, 6 events/s, 10 bits: %lu us\n\n", (unsigned long)(ltune_bin_lookup(&table, axes).lt_ns / 1000));
    return 1;
}

/* The file stands for a download into a spare page of flash. */
static const char *download(const char *path)
{
    static uint8_t page[1024];
    size_t size;
    FILE *file = fopen(path, "rb");
    if (!file) return "no such file";
    size = fread(page, 1, sizeof page, file);
    fclose(file);
    return server_update(page, size);
}

int main(void)
{
    const char *error = server_start();
    if (error || !look_up()) {
        printf("cannot start: %s\n", error ? error : "damaged table");
        return 1;
    }
    printf("table  sensors counted rate(mHz) lt(us) le(us) covered served expired no-room\n");
    stage(20, 0);
    stage(55, 0);
    stage(70, 0);
    error = download("update.bin");
    if (error) printf("update.bin refused: %s\n", error);
    stage(70, 0);
    stage(40, 1);
    report();
    return 0;
}

/* Lets the adaptive scheduler drive a model of a device through each case of input.bin, as device_test.go does in Go.
 * For each it prints "kept", "missed", or "unproved" if the table's l_t was not in force throughout. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tables.h"

enum { MOST = 4096, MOST_FRAMES = 16 * MOST, OURS = 0, FIRST = 1, LAST = 2 };

static struct { uint32_t file_size, names_size, warm, count, queued, piece, resume, scan, start, lt; } run;
static struct { uint32_t at, kind, group, sensor, work, foreign, deadline; } tasks[MOST];
typedef struct { uint32_t item, work, last; } frame;
static struct { frame frames[MOST_FRAMES]; uint32_t in, out; } queues[3];

static ltune_adaptive server;
static uint32_t now, arrived, open, missed, unproved;

static uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }
static uint32_t after(uint32_t wait) { return now + wait; } /* an adaptive scheduler never waits long */
static uint32_t piece_of(uint32_t item) { return tasks[item].kind == LTUNE_ED && run.piece != 0 ? run.piece : LTUNE_NEVER; }

static void leave(uint32_t item, int dropped)
{
    missed += tasks[item].deadline != 0 && (dropped || now - tasks[item].at >= tasks[item].deadline);
    open--;
}

static void push(uint32_t queue, uint32_t item, uint32_t work, uint32_t last)
{
    const frame f = {item, work, last};
    queues[queue].frames[queues[queue].in++ % MOST_FRAMES] = f;
}

static ltune_packet packet_of(uint32_t item)
{
    const ltune_packet packet = {(ltune_class)tasks[item].kind, tasks[item].group, tasks[item].sensor, 0};
    return packet;
}

/* Takes in the tasks that have arrived, and returns when the next one does. */
static uint32_t admit(void)
{
    for (; arrived < run.warm + run.count; arrived++) {
        const ltune_packet packet = packet_of(arrived);
        if (tasks[arrived].at > now) return tasks[arrived].at;
        if (tasks[arrived].foreign != OURS)
            push(tasks[arrived].foreign, arrived, tasks[arrived].work, 1);
        else if (ltune_adaptive_enqueue(&server, now, &packet, arrived) != LTUNE_SUCCESS)
            exit(4);
    }
    return LTUNE_NEVER;
}

static ltune_decision decide(void)
{
    const ltune_decision d = ltune_adaptive_next(&server, now);
    const uint32_t rounding = 1 + server.estimator.setting.deadline / 1000;
    const int worth_a_change = run.lt > server.estimator.setting.deadline / 100 + rounding;
    unproved |= worth_a_change && server.estimator.setting.lt + rounding < run.lt;
    if (d.action > LTUNE_RUN) leave(d.item, 1);
    return d;
}

static void serve_directly(void)
{
    uint32_t last = LTUNE_NEVER, piece = 0;
    while (open != 0) {
        const uint32_t arrival = admit();
        const ltune_decision d = decide();
        uint32_t spent = least(arrival, after(d.wait)) - now;
        if (d.action == LTUNE_IDLE) now += spent;
        if (d.action != LTUNE_RUN) continue;
        if (last != LTUNE_NEVER && last != d.item) tasks[last].work += run.resume;
        last = d.item;
        if (piece == 0) piece = piece_of(last);
        spent = least(spent, least(piece, tasks[last].work));
        now += spent;
        piece -= spent;
        if ((tasks[last].work -= spent) == 0) {
            piece = 0;
            leave(last, 0);
            (void)ltune_adaptive_complete(&server, now, last);
        } else if (piece == 0) {
            ltune_adaptive_yield(&server);
        }
    }
}

/* Asks the scheduler until it is idle, and returns when to ask again. */
static uint32_t fill(void)
{
    for (;;) {
        const ltune_decision d = decide();
        if (d.action == LTUNE_IDLE) return after(d.wait);
        if (d.action == LTUNE_RUN) {
            const uint32_t work = least(tasks[d.item].work, piece_of(d.item)), last = (tasks[d.item].work -= work) == 0;
            push(OURS, d.item, work, last);
            (void)(last ? ltune_adaptive_hand(&server) : ltune_adaptive_hand_piece(&server));
        }
    }
}

static void serve_queued(void)
{
    static const unsigned order[] = {FIRST, OURS, LAST};
    uint32_t free_at = LTUNE_NEVER, next_scan = now, arrival, i;
    frame sending = {0, 0, 0};
    while (open != 0) {
        if (free_at == now) {
            free_at = LTUNE_NEVER;
            if (sending.last) leave(sending.item, 0);
            if (tasks[sending.item].foreign == OURS) (void)ltune_adaptive_complete(&server, now, sending.item);
        }
        arrival = admit();
        if (run.scan == 0) {
            next_scan = fill();
        } else if (now == next_scan) {
            (void)fill();
            next_scan += run.scan;
        }
        for (i = 0; i < 3 && free_at == LTUNE_NEVER; i++) {
            if (queues[order[i]].in == queues[order[i]].out) continue;
            sending = queues[order[i]].frames[queues[order[i]].out++ % MOST_FRAMES];
            free_at = now + sending.work;
        }
        now = least(arrival, least(free_at, next_scan));
    }
}

static void start(FILE *input)
{
    static uint8_t file[MOST];
    static char text[MOST];
    static const char *names[16];
    static ltune_group groups[16];
    static ltune_sensor sensors[64];
    static ltune_slot slots[128 + 512 + 512];
    const ltune_config config = {1000000, sensors, 64, NULL, 0, 0};
    unsigned count = 0;
    const char *name;
    if (run.file_size > MOST || run.warm + run.count > MOST || fread(file, run.file_size, 1, input) != 1 ||
        fread(text, run.names_size, 1, input) != 1 || fread(tasks, sizeof *tasks * (run.warm + run.count), 1, input) != 1)
        exit(2);
    for (name = text; name < text + run.names_size; name += strlen(name) + 1) names[count++] = name;
    ltune_sched_init(&server.sched, slots, 128, 512, 512);
    if (ltune_estimator_init(&server.estimator, &config, file, run.file_size, names, groups, count) != LTUNE_SUCCESS) exit(3);
    for (arrived = 0; arrived < run.warm; arrived++) {
        const ltune_packet packet = packet_of(arrived);
        (void)ltune_estimator_observe(&server.estimator, tasks[arrived].at, &packet);
    }
    now = run.start;
    open = run.count;
    missed = unproved = 0;
}

int main(void)
{
    FILE *input = fopen("input.bin", "rb");
    while (input && fread(&run, sizeof run, 1, input) == 1) {
        start(input);
        if (run.queued)
            serve_queued();
        else
            serve_directly();
        puts(missed != 0 ? "missed" : unproved ? "unproved" : "kept");
    }
    return !input || fclose(input) != 0;
}

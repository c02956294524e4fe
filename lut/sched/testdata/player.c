/* Makes the calls listed in script.txt and prints an answer to each. */
#include <stdio.h>
#include <stdlib.h>

#include "tables.h" /* defines INITS, the start function of each table */

typedef ltune_error (*init_function)(ltune_estimator *, const ltune_config *, ltune_group *);
static const init_function inits[] = {INITS};

static FILE *script;
static int adaptive; /* the scheduler's packets have come through the estimator */
static ltune_adaptive server;
#define sched (server.sched)
#define estimator (server.estimator)
static ltune_lane lanes[3];
#ifdef LTUNE_WITH_ALL
static ltune_lane classes[3];
static ltune_stream streams[16];
#endif
static ltune_slot slots[180];
static ltune_group groups[6];
static ltune_sensor sensors[200];
static ltune_given given[2];
static char given_names[2][48];
static uint8_t files[2][2400];

static uint32_t number(void)
{
    unsigned long n;
    if (fscanf(script, "%lu", &n) != 1) exit(2);
    return (uint32_t)n;
}

static void put(uint32_t n) { printf("%lu ", (unsigned long)n); }

static void put_error(ltune_error error)
{
    put((uint32_t)error);
    if (error != LTUNE_SUCCESS) printf("%s", estimator.culprit);
}

/* A plain scheduler that paces asks to be called while a turn lies ahead; Go's needs no such call. */
static void put_decision(ltune_decision d, int plain)
{
    put((uint32_t)d.action);
    put(d.item);
    put(plain && d.action <= LTUNE_RUN && sched.updates.count + sched.events.count == 0 && LTUNE_WITH_PACED ? LTUNE_NEVER : d.wait);
    put((uint32_t)d.deferred);
}

static void drive_scheduler(char command)
{
    const uint32_t a = number(), b = number(), c = command == 'L' ? 0 : number();
    if (command == 'L') {
        lanes[a].deadline = b;
    } else if (command == 'I') {
        ltune_sched_init(&sched, slots, a, b, c);
        adaptive = 0;
        put(0);
    } else if (command == 'S') {
        const ltune_setting setting = {a, b, c, number()};
        const int no_preempt = (int)number();
        const ltune_error error = ltune_sched_set(&sched, setting);
        if (error == LTUNE_SUCCESS) sched.no_preempt = no_preempt;
        put((uint32_t)error);
    } else {
        put((uint32_t)(command == 'U' ? ltune_sched_enqueue_update(&sched, a, &lanes[b], c) : ltune_sched_enqueue(&sched, a, (ltune_class)b, c)));
    }
}

static void create(void)
{
    init_function init = inits[number()];
    ltune_config config = {0, sensors, 0, given, 0, 0};
    unsigned i;
    config.hz = number();
    config.sensor_count = number();
    config.given_count = number();
    for (i = 0; i < config.given_count; i++) {
        if (fscanf(script, "%47s", given_names[i]) != 1) exit(2);
        given[i].name = given_names[i];
        given[i].value = number();
    }
#ifdef LTUNE_WITH_ALL
    ltune_zero_(streams, sizeof streams);
#endif
    put_error(init(&estimator, &config, groups));
}

/* Loads a bin file into the buffer that is not in use, and wipes the other once it is free. */
static void swap(void)
{
    static int spare;
    ltune_bin table;
    ltune_error error;
    uint32_t size = number(), i;
    for (i = 0; i < size; i++) files[spare][i] = (uint8_t)number();
    if (ltune_bin_open(&table, files[spare], size) != LTUNE_BIN_OK) exit(3);
    error = ltune_estimator_follow(&estimator, &table);
    put_error(error);
    if (error == LTUNE_SUCCESS) spare = !spare;
    for (i = 0; i < sizeof files[0]; i++) files[spare][i] = 0xff;
}

static void observe(int enqueue)
{
    uint32_t arrival = number();
    ltune_packet packet;
    adaptive |= enqueue;
    packet.kind = (ltune_class)number();
    packet.group = number();
    packet.sensor = number();
    packet.bits = number();
    put((uint32_t)(enqueue ? ltune_adaptive_enqueue(&server, arrival, &packet, number()) : ltune_estimator_observe(&estimator, arrival, &packet)));
}

static void observe_end(void)
{
    const unsigned group = number();
    put((uint32_t)ltune_estimator_observe_end(&estimator, group, (int)number()));
}

/* Makes an estimate in which rounding decides whether the setting changes, and decides as it is told. */
static void resolve(void)
{
    const ltune_setting old = estimator.setting;
    const uint32_t changes = estimator.status.changes, now = number(), taken = number();
    (void)ltune_estimator_advance(&estimator, now);
    if (!taken)
        estimator.setting = old;
    else if (estimator.status.changes == changes)
        ltune_look_up_(&estimator, 1);
    estimator.status.changes = changes + taken;
}

static void advance(void)
{
    unsigned a;
    put(ltune_estimator_advance(&estimator, number()));
    put((uint32_t)estimator.status.ready);
    put(estimator.status.outside);
    put((uint32_t)estimator.status.mismatch);
    put((uint32_t)estimator.status.crowded);
    put(estimator.status.changes);
    put((uint32_t)estimator.status.flood);
    put(estimator.status.floods);
    put((uint32_t)estimator.status.clock_step);
    put(estimator.status.clock_steps);
    put((uint32_t)estimator.status.missing);
    put((uint32_t)estimator.status.unmet);
    put((uint32_t)ltune_estimator_covered(&estimator));
    put((uint32_t)estimator.status.slow);
    put((uint32_t)estimator.status.proved);
    put(estimator.setting.deadline);
    put(estimator.setting.drop);
    put((uint32_t)estimator.no_preempt);
    put(estimator.fragment);
    printf("~ ");
    put(estimator.setting.lt);
    put(estimator.setting.le);
    put(estimator.status.miss);
    for (a = 0; a < estimator.table.axes; a++) /* newlib-nano prints no 64-bit numbers */
        printf("%lu%09lu ", (unsigned long)(estimator.point[a] / 1000000000), (unsigned long)(estimator.point[a] % 1000000000));
}

static void complete(void)
{
    const uint32_t at = number();
    put((uint32_t)ltune_adaptive_complete(&server, at, number()));
}

#ifdef LTUNE_WITH_ALL
static void report(void)
{
    const ltune_cost cost = ltune_estimator_cost(&estimator);
    unsigned i;
    for (i = 0; i < 2 * estimator.group_count; i++) {
        const ltune_counters *c = &groups[i / 2].counters[i % 2];
        put(c->arrived);
        put(c->served);
        put(c->missed);
        put(c->refused);
        put(c->late);
    }
    printf("~ ");
    put((uint32_t)(cost.measured_ns / 1000));
    put((uint32_t)(cost.expected_ns / 1000));
    put((uint32_t)(cost.packet_cost_ns / 1000));
    put((uint32_t)(cost.margin / 1000));
    put(ltune_estimator_delivered(&estimator, LTUNE_PU));
    put(ltune_estimator_delivered(&estimator, LTUNE_ED));
}

static void drive_parts(char command)
{
    const uint32_t a = number(), b = number(), c = number();
    ltune_packet packet;
    if (command == 'V') {
        classes[a].deadline = b;
        classes[a].le = c;
    } else if (command == 'v') {
        put((uint32_t)ltune_sched_enqueue_event(&sched, a, &classes[b], c));
    } else if (command == 'P') {
        put((uint32_t)ltune_sched_enqueue_paced(&sched, a, b < 3 ? &lanes[b] : NULL, c, number()));
    } else {
        put((uint32_t)ltune_estimator_classify(&estimator, streams, 16, a, b, c, &packet));
        put((uint32_t)packet.kind);
        put(packet.group);
        put(packet.sensor);
        put(packet.bits);
    }
}
#endif

int main(void)
{
    char command;
    script = fopen("script.txt", "r");
    while (script && fscanf(script, " %c", &command) == 1) {
        switch (command) {
        case 'C': create(); break;
        case 'T': swap(); break;
        case 'O': observe(0); break;
        case 'e': observe(1); break;
        case 'M': observe_end(); break;
        case 'W': put((uint32_t)ltune_estimator_clock_bits(&estimator, number())); break;
        case 'N': put_decision(ltune_sched_next(&sched, number()), 1); break;
        case 'n': put_decision(ltune_adaptive_next(&server, number()), 0); break;
        case 'D': put((uint32_t)(adaptive ? ltune_adaptive_done(&server) : ltune_sched_done(&sched))); break;
        case 'F': put((uint32_t)(adaptive ? ltune_adaptive_finish(&server, number()) : ltune_sched_finish(&sched, number()))); break;
        case 'f': complete(); break;
#ifdef LTUNE_WITH_ALL
        case 'H': put((uint32_t)ltune_adaptive_hand(&server)); break;
        case 'h': put((uint32_t)ltune_adaptive_hand_piece(&server)); break;
        case 'Q': sched.tx_queue = number(); break;
        case 'K': report(); break;
        case 'V': case 'v': case 'P': case 'k': drive_parts(command); break;
#endif
        case 'Y': ltune_adaptive_yield(&server); break;
        case 'A': advance(); break;
        case 'R': resolve(); break;
        default: drive_scheduler(command);
        }
        putchar('\n');
    }
    return !script || fclose(script) != 0;
}

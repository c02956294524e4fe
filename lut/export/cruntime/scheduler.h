/* The scheduler: the threshold and defer policies over three fixed queues.
 *
 * Times are ticks of the caller's clock, a 32-bit counter that may wrap. Whenever a
 * packet ends, a packet arrives or the last decision's wait is over:
 *   1. ltune_sched_done, if the packet in service has ended;
 *   2. ltune_sched_enqueue, for each arrival;
 *   3. ltune_sched_next, until it answers LTUNE_RUN or LTUNE_IDLE.
 * Nothing here locks: call it from one context, or with interrupts masked. */

#define LTUNE_MAX_TICKS UINT32_C(0x40000000) /* the longest l_t, l_e or deadline */
#define LTUNE_NEVER UINT32_C(0xffffffff)

typedef enum { LTUNE_PU, LTUNE_ED } ltune_class;

typedef enum {
    LTUNE_SUCCESS,
    LTUNE_ERR_FULL,     /* the queue is full; the packet stays the caller's */
    LTUNE_ERR_ARGUMENT, /* an unknown class, group or parameter, or an impossible value */
    LTUNE_ERR_CLOCK,    /* a time is above LTUNE_MAX_TICKS, or the deadline below a tick */
    LTUNE_ERR_UNSET,    /* an axis that traffic does not reveal has no given value */
    LTUNE_ERR_TABLE     /* the table has other groups, or contradicts a given value */
} ltune_error;

typedef struct {
    uint32_t lt;       /* age at which an update goes ahead of events */
    uint32_t le;       /* age at which an event is set aside; 0 is never, the threshold policy */
    uint32_t deadline;
    uint32_t drop;     /* not 0: drop an update at its deadline */
} ltune_setting;

/* After LTUNE_EXPIRED and LTUNE_OVERFLOW the item is the caller's again: stop serving
 * it if it was in service, and call ltune_sched_next once more. */
typedef enum {
    LTUNE_IDLE,    /* nothing waits */
    LTUNE_RUN,     /* serve the item; if another was in service, suspend that one */
    LTUNE_EXPIRED, /* the update has reached its deadline */
    LTUNE_OVERFLOW /* the event was to be set aside, but the deferred queue is full */
} ltune_action;

typedef struct {
    ltune_action action;
    uint32_t item;
    uint32_t wait; /* ask again after this many ticks at the latest, or LTUNE_NEVER */
    int deferred;  /* the item is an event that was set aside */
} ltune_decision;

typedef struct {
    uint32_t arrival, item;
} ltune_slot;

typedef struct {
    ltune_slot *slots;
    uint32_t capacity, head, count;
} ltune_queue;

/* The queues' counts and the setting may be read. Do not copy the struct. */
typedef struct {
    ltune_queue updates, events, deferred;
    ltune_queue *serving; /* its head is in service; null if nothing is */
    ltune_setting setting;
    uint32_t now, capped; /* the latest time seen, and when ages were last capped */
} ltune_sched;

static inline void ltune_zero_(void *memory, size_t size)
{
    unsigned char *byte = (unsigned char *)memory;
    while (size-- > 0) *byte++ = 0;
}

static inline ltune_slot *ltune_queue_at_(const ltune_queue *q, uint32_t position)
{
    uint32_t i = q->head + position;
    return &q->slots[i >= q->capacity ? i - q->capacity : i];
}

static inline int ltune_queue_push_(ltune_queue *q, uint32_t arrival, uint32_t item)
{
    ltune_slot *slot;
    if (q->count == q->capacity) return 0;
    slot = ltune_queue_at_(q, q->count++);
    slot->arrival = arrival;
    slot->item = item;
    return 1;
}

static inline uint32_t ltune_sched_remove_(ltune_sched *s, ltune_queue *q)
{
    uint32_t item = q->slots[q->head].item;
    if (s->serving == q) s->serving = NULL;
    if (++q->head == q->capacity) q->head = 0;
    q->count--;
    return item;
}

/* A reading up to half the clock's range behind the latest is stale, not a wrap. */
static inline int ltune_is_stale_(uint32_t reading, uint32_t latest)
{
    return (uint32_t)(reading - latest) >= 2 * LTUNE_MAX_TICKS;
}

static inline void ltune_queue_cap_ages_(ltune_queue *q, uint32_t now)
{
    uint32_t i;
    for (i = 0; i < q->count; i++) {
        ltune_slot *slot = ltune_queue_at_(q, i);
        if ((uint32_t)(now - slot->arrival) > LTUNE_MAX_TICKS) slot->arrival = now - LTUNE_MAX_TICKS;
    }
}

/* No setting tells ages above LTUNE_MAX_TICKS apart, so they are capped before they can
 * wrap. The age of a deferred event is never read, so it may wait for any time. */
static inline void ltune_sched_advance_(ltune_sched *s, uint32_t now)
{
    if (s->updates.count == 0 && s->events.count == 0) s->now = s->capped = now;
    if (ltune_is_stale_(now, s->now)) return;
    s->now = now;
    if ((uint32_t)(now - s->capped) >= LTUNE_MAX_TICKS) {
        ltune_queue_cap_ages_(&s->updates, now);
        ltune_queue_cap_ages_(&s->events, now);
        s->capped = now;
    }
}

/* Reports whether the queue's head has reached an age; if not, shortens the wait to then. */
static inline int ltune_sched_aged_(const ltune_sched *s, const ltune_queue *q, uint32_t limit, uint32_t *wait)
{
    uint32_t age;
    if (q->count == 0) return 0;
    age = s->now - q->slots[q->head].arrival;
    if (age >= limit) return 1;
    if (limit - age < *wait) *wait = limit - age;
    return 0;
}

/* slots has room for updates + events + deferred packets, the one in service included.
 * Until ltune_sched_set, updates go first and none is dropped. */
static inline void ltune_sched_init(ltune_sched *s, ltune_slot *slots, uint32_t updates, uint32_t events, uint32_t deferred)
{
    ltune_zero_(s, sizeof *s);
    s->updates.slots = slots;
    s->updates.capacity = updates;
    s->events.slots = slots + updates;
    s->events.capacity = events;
    s->deferred.slots = slots + updates + events;
    s->deferred.capacity = deferred;
}

/* Replaces the setting, for waiting packets too. After an error the old one stays. */
static inline ltune_error ltune_sched_set(ltune_sched *s, ltune_setting setting)
{
    if (setting.lt > LTUNE_MAX_TICKS || setting.le > LTUNE_MAX_TICKS || setting.deadline > LTUNE_MAX_TICKS) return LTUNE_ERR_CLOCK;
    if (setting.drop && (setting.deadline == 0 || setting.lt > setting.deadline)) return LTUNE_ERR_ARGUMENT;
    s->setting = setting;
    return LTUNE_SUCCESS;
}

/* Adds a packet behind the others of its class. item is the caller's name for it, such
 * as an index into a pool of buffers. arrival may be a little in the past. */
static inline ltune_error ltune_sched_enqueue(ltune_sched *s, uint32_t arrival, ltune_class kind, uint32_t item)
{
    if (kind != LTUNE_PU && kind != LTUNE_ED) return LTUNE_ERR_ARGUMENT;
    ltune_sched_advance_(s, arrival);
    return ltune_queue_push_(kind == LTUNE_PU ? &s->updates : &s->events, arrival, item) ? LTUNE_SUCCESS : LTUNE_ERR_FULL;
}

/* Removes the packet in service, which has ended. Returns 0 if there was none. */
static inline int ltune_sched_done(ltune_sched *s)
{
    if (!s->serving) return 0;
    (void)ltune_sched_remove_(s, s->serving);
    return 1;
}

/* Says what to do now. The item of an LTUNE_RUN is in service from then on. */
static inline ltune_decision ltune_sched_next(ltune_sched *s, uint32_t now)
{
    ltune_decision d = {LTUNE_IDLE, 0, 0, 0};
    uint32_t wait = LTUNE_MAX_TICKS;
    ltune_sched_advance_(s, now);
    if (s->setting.drop && ltune_sched_aged_(s, &s->updates, s->setting.deadline, &wait)) {
        d.action = LTUNE_EXPIRED;
        d.item = ltune_sched_remove_(s, &s->updates);
        return d;
    }
    while (s->setting.le != 0 && ltune_sched_aged_(s, &s->events, s->setting.le, &wait)) {
        uint32_t item = ltune_sched_remove_(s, &s->events);
        if (!ltune_queue_push_(&s->deferred, 0, item)) {
            d.action = LTUNE_OVERFLOW;
            d.item = item;
            return d;
        }
    }

    if (s->serving == &s->updates) {
        /* An update in service is never preempted. */
    } else if (s->events.count != 0) {
        s->serving = ltune_sched_aged_(s, &s->updates, s->setting.lt, &wait) ? &s->updates : &s->events;
    } else if (s->updates.count != 0) {
        s->serving = &s->updates;
    } else {
        s->serving = s->deferred.count != 0 ? &s->deferred : NULL;
        wait = LTUNE_NEVER;
    }
    d.wait = wait;
    if (s->serving) {
        d.action = LTUNE_RUN;
        d.item = s->serving->slots[s->serving->head].item;
        d.deferred = s->serving == &s->deferred;
    }
    return d;
}

/* The scheduler's queues: FIFO lists in one pool of slots, which are numbered from 1. */

/* Define LTUNE_SMALL_SLOTS before every #include of this header for slots of 8 bytes, not 12. */
#ifdef LTUNE_SMALL_SLOTS
typedef uint16_t ltune_word_;
#else
typedef uint32_t ltune_word_;
#endif

#define LTUNE_MAX_ITEM ((uint32_t)(ltune_word_)-1)
#define LTUNE_MAX_SLOTS (LTUNE_MAX_ITEM >> 8) /* in the three queues together */

typedef struct {
    uint32_t arrival;
    ltune_word_ item;
    ltune_word_ link; /* the next slot's number, and below it 8 more bits of the arrival */
} ltune_slot;

typedef struct {
    uint32_t capacity, count;
} ltune_queue;

/* The updates that left in an interval. */
typedef struct {
    uint32_t ended, missed;
} ltune_outcomes_;

/* A list of packets. Updates that have a deadline of their own go into a lane that the
 * caller provides, zeroed but for that deadline, and that outlives the scheduler. */
typedef struct ltune_lane {
    uint32_t deadline; /* in ticks, at most LTUNE_MAX_TICKS; 0 is the setting's. May be changed. */
    uint32_t head, tail;
    ltune_queue *queue;        /* that the lane is part of */
    ltune_outcomes_ *outcomes; /* may be null */
    struct ltune_lane *next;   /* lane of updates */
} ltune_lane;

typedef struct {
    /* These may be read. no_preempt may be set too: a packet in service then runs on until it
     * ends or yields, and is not suspended, dropped or set aside. */
    ltune_queue updates, events, deferred;
    ltune_setting setting;
    int no_preempt;

    ltune_slot *slots;
    uint32_t vacant;     /* the first of the free slots */
    ltune_lane *serving; /* its head is in service; null if nothing is */
    uint32_t before_cut; /* in the deferred lane, the slot before the last event that got there half served */
    uint8_t yielded;     /* the packet in service is between two fragments */
    uint8_t begun;       /* the first of the events has been served */
    uint8_t stepwise;    /* a call sets at most one event aside */
    ltune_lane update_lane, event_lane, deferred_lane;
    uint32_t share, share_lt, share_deadline; /* share_lt / share_deadline, in units of 2^-32 */
    ltune_outcomes_ *unjudged;                /* an update that has ended is judged at the next decision, */
    ltune_slot unjudged_slot;                 /* which knows the time */
    uint32_t unjudged_deadline;
    ltune_clock_ clock;
} ltune_sched; /* do not copy it */

static inline ltune_slot *ltune_slot_(const ltune_sched *s, uint32_t number) { return &s->slots[number - 1]; }

/* Ages have 40 bits, which is a thousand times the longest that a setting tells apart. */
static inline int64_t ltune_age_(const ltune_slot *slot, uint64_t now)
{
    return (int64_t)((now - ((uint64_t)slot->link << 32 | slot->arrival)) & UINT64_C(0xffffffffff));
}

static inline void ltune_link_(ltune_slot *slot, uint32_t next) { slot->link = (ltune_word_)(next << 8 | (slot->link & 0xffu)); }
static inline uint32_t ltune_linked_(const ltune_slot *slot) { return (uint32_t)slot->link >> 8; }

/* Returns the slot that follows before, or the head if before is 0. */
static inline uint32_t ltune_after_(const ltune_sched *s, const ltune_lane *lane, uint32_t before)
{
    return before != 0 ? ltune_linked_(ltune_slot_(s, before)) : lane->head;
}

static inline void ltune_set_after_(ltune_sched *s, ltune_lane *lane, uint32_t before, uint32_t number)
{
    if (before != 0)
        ltune_link_(ltune_slot_(s, before), number);
    else
        lane->head = number;
}

static inline void ltune_push_(ltune_sched *s, ltune_lane *lane, uint32_t number)
{
    ltune_link_(ltune_slot_(s, number), 0);
    ltune_set_after_(s, lane, lane->tail, number);
    lane->tail = number;
    lane->queue->count++;
}

/* Takes out the slot that ltune_after_ returns. */
static inline uint32_t ltune_remove_(ltune_sched *s, ltune_lane *lane, uint32_t before)
{
    const uint32_t number = ltune_after_(s, lane, before);
    ltune_set_after_(s, lane, before, ltune_linked_(ltune_slot_(s, number)));
    if (lane->tail == number) lane->tail = before;
    lane->queue->count--;
    if (before == 0 && lane == s->serving) s->serving = NULL;
    if (lane == &s->event_lane) s->begun = 0;
    if (number == s->before_cut || before == s->before_cut) s->before_cut = 0;
    return number;
}

/* Frees a slot, and returns its item. */
static inline uint32_t ltune_release_(ltune_sched *s, uint32_t number)
{
    ltune_slot *slot = ltune_slot_(s, number);
    slot->link = (ltune_word_)(s->vacant << 8);
    s->vacant = number;
    return slot->item;
}

static inline void ltune_count_outcome_(ltune_outcomes_ *o, int missed)
{
    if (!o) return;
    o->ended++;
    if (missed) o->missed++;
}

static inline ltune_error ltune_admit_(ltune_sched *s, uint64_t arrival, ltune_lane *lane, uint32_t item)
{
    const uint32_t number = s->vacant;
    ltune_slot *slot;
    if ((ltune_word_)item != item) return LTUNE_ERR_ARGUMENT;
    if (lane->queue->count == lane->queue->capacity) {
        ltune_count_outcome_(lane->outcomes, 1);
        return LTUNE_ERR_FULL;
    }
    slot = ltune_slot_(s, number);
    s->vacant = ltune_linked_(slot);
    slot->arrival = (uint32_t)arrival;
    slot->link = (uint8_t)(arrival >> 32);
    slot->item = (ltune_word_)item;
    ltune_push_(s, lane, number);
    return LTUNE_SUCCESS;
}

/* Adds a lane to those of the updates, unless it is one of them. */
static inline ltune_lane *ltune_join_(ltune_sched *s, ltune_lane *lane)
{
    ltune_lane *last = &s->update_lane;
    while (last != lane && last->next) last = last->next;
    if (last != lane) {
        last->next = lane;
        lane->next = NULL;
        lane->head = lane->tail = 0;
        lane->queue = &s->updates;
    }
    return lane;
}

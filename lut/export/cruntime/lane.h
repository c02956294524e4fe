/* The scheduler's queues: FIFO lists in one pool of slots, which are numbered from 1. */

/* Define LTUNE_SMALL_SLOTS before every #include of this header for slots of 8 bytes, not 12.
 * Pacing adds 4 bytes, and counters 8 or 12. */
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
#if LTUNE_WITH_PACED
    uint32_t delay; /* from the arrival to the turn */
#endif
#if LTUNE_WITH_COUNTERS
    uint32_t spent; /* for how long it has been served; only an ltune_adaptive keeps these */
    ltune_word_ bits, group;
#endif
} ltune_slot;

typedef struct {
    uint32_t capacity, count;
} ltune_queue;

/* A list of packets. Updates that have a deadline of their own, and events of a class, go into a
 * lane that the caller provides, zeroed but for its times, and that outlives the scheduler. */
typedef struct ltune_lane {
    uint32_t deadline; /* in ticks, at most LTUNE_MAX_TICKS; 0 is the setting's. May be changed. */
    uint32_t head, tail;
    ltune_queue *queue;      /* that the lane is part of */
    struct ltune_lane *next; /* lane of that queue */
    uint16_t group;          /* in an ltune_adaptive, the first whose updates it holds */
    uint8_t begun;           /* its first event has been served */
#if LTUNE_WITH_CLASSES
    uint32_t le; /* of a class of events; 0 is the setting's. May be changed. */
#endif
#if LTUNE_WITH_PACED
    uint32_t turn_fraction; /* of a tick */
    uint64_t next_turn;     /* the earliest that the next update can get; 0 before the first */
#endif
} ltune_lane;

/* A packet, or a fragment of one, in the transmit queue. */
typedef struct {
    ltune_slot slot;
    ltune_lane *lane;
    int piece; /* more of the event is to come */
} ltune_handed_;

/* How an item left. With the last two it is the caller's again. */
typedef enum { LTUNE_NOT_FOUND_, LTUNE_PIECE_LANDED_, LTUNE_LANDED_, LTUNE_ENDED_ } ltune_ending_;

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
    uint8_t unjudged;    /* the packet that left last has ended, and no estimator has counted it */
    uint8_t stepwise;    /* a call sets at most one event aside */
    ltune_lane update_lane, event_lane, deferred_lane;
    uint32_t share, share_lt, share_deadline; /* share_lt / share_deadline, in units of 2^-32 */
    ltune_slot left;                          /* the packet that left last, */
    ltune_lane *left_lane;                    /* and from where */
    ltune_clock_ clock;
#if LTUNE_WITH_COUNTERS
    uint64_t decided;      /* in an ltune_adaptive: the time of the last decision, */
    uint64_t last_landing; /* and when the transmit queue last got on to its next packet */
#endif
#if LTUNE_WITH_PACED
    uint64_t last_turn; /* the latest next_turn of any lane */
#endif
#if LTUNE_WITH_TX_QUEUE
    uint32_t tx_queue;  /* may be set: how many may be in flight, up to LTUNE_WITH_TX_QUEUE; 0 means 1 */
    uint32_t in_flight; /* may be read */
    ltune_handed_ flight[LTUNE_WITH_TX_QUEUE];
#endif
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
    lane->begun = 0;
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

/* Takes a packet out for good, and returns its item. */
static inline uint32_t ltune_leave_(ltune_sched *s, ltune_lane *lane, uint32_t before)
{
    const uint32_t number = ltune_remove_(s, lane, before);
    s->left = *ltune_slot_(s, number);
    s->left_lane = lane;
    return ltune_release_(s, number);
}

static inline ltune_error ltune_admit_(ltune_sched *s, uint64_t arrival, ltune_lane *lane, uint32_t item)
{
    const uint32_t number = s->vacant;
    ltune_slot *slot;
    if ((ltune_word_)item != item) return LTUNE_ERR_ARGUMENT;
    if (lane->queue->count == lane->queue->capacity) return LTUNE_ERR_FULL;
    slot = ltune_slot_(s, number);
    s->vacant = ltune_linked_(slot);
    slot->arrival = (uint32_t)arrival;
    slot->link = (uint8_t)(arrival >> 32);
    slot->item = (ltune_word_)item;
#if LTUNE_WITH_PACED
    slot->delay = 0;
#endif
    ltune_push_(s, lane, number);
    return LTUNE_SUCCESS;
}

/* Adds a lane to those of a queue, which start with first, unless it is one of them. */
static inline ltune_lane *ltune_join_(ltune_lane *first, ltune_lane *lane)
{
    ltune_lane *last = first;
    while (last != lane && last->next) last = last->next;
    if (last != lane) {
        last->next = lane;
        lane->next = NULL;
        lane->head = lane->tail = 0;
        lane->queue = first->queue;
        lane->begun = 0;
#if LTUNE_WITH_PACED
        lane->next_turn = 0;
#endif
    }
    return lane;
}

static inline int ltune_serves_update_(const ltune_sched *s) { return s->serving && s->serving->queue == &s->updates; }

static inline uint32_t ltune_deadline_(const ltune_sched *s, const ltune_lane *lane)
{
    return lane->deadline != 0 ? lane->deadline : s->setting.deadline;
}

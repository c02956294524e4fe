/* The scheduler: the threshold and defer policies over three fixed queues.
 *
 * Times are ticks of the caller's clock, a counter that may wrap. Whenever a
 * packet ends, a packet arrives or the last decision's wait is over:
 *   1. ltune_sched_finish for a packet that has ended, or ltune_sched_yield after a fragment;
 *   2. ltune_sched_enqueue, for each arrival;
 *   3. ltune_sched_next, until it answers LTUNE_RUN or LTUNE_IDLE.
 * Nothing here locks: call it from one context, or with interrupts masked. */

/* slots has room for updates + events + deferred packets, the one in service included.
 * With more than LTUNE_MAX_SLOTS every packet is refused. Until ltune_sched_set, updates
 * go first and none is dropped. */
static inline void ltune_sched_init(ltune_sched *s, ltune_slot *slots, uint32_t updates, uint32_t events, uint32_t deferred)
{
    uint32_t number;
    ltune_zero_(s, sizeof *s);
    s->slots = slots;
    s->update_lane.queue = &s->updates;
    s->event_lane.queue = &s->events;
    s->deferred_lane.queue = &s->deferred;
    if ((uint64_t)updates + events + deferred > LTUNE_MAX_SLOTS) return;
    s->updates.capacity = updates;
    s->events.capacity = events;
    s->deferred.capacity = deferred;
    for (number = updates + events + deferred; number > 0; number--) {
        ltune_slot_(s, number)->item = 0;
        (void)ltune_release_(s, number);
    }
}

/* Says that the clock counts up in 8 to 32 bits. Without this call it has 32. */
static inline ltune_error ltune_sched_clock_bits(ltune_sched *s, unsigned bits) { return ltune_clock_width_(&s->clock, bits); }

/* Replaces the setting, for waiting packets too. After an error the old one stays. */
static inline ltune_error ltune_sched_set(ltune_sched *s, ltune_setting setting)
{
    if (setting.lt > LTUNE_MAX_TICKS || setting.le > LTUNE_MAX_TICKS || setting.deadline > LTUNE_MAX_TICKS) return LTUNE_ERR_CLOCK;
    if (setting.drop && (setting.deadline == 0 || setting.lt > setting.deadline)) return LTUNE_ERR_ARGUMENT;
    s->setting = setting;
    return LTUNE_SUCCESS;
}

static inline int ltune_ages_matter_(const ltune_sched *s) { return s->updates.count != 0 || s->events.count != 0; }

/* While no age matters, the clock may be set anywhere. */
static inline uint64_t ltune_sched_time_(ltune_sched *s, uint32_t reading, uint32_t slack)
{
    if (!ltune_ages_matter_(s)) s->clock.started = 0;
    return ltune_clock_read_(&s->clock, reading, slack);
}

/* Adds a packet behind the others of its class. item is the caller's name for it, such
 * as an index into a pool of buffers, and at most LTUNE_MAX_ITEM. arrival may be in the past. */
static inline ltune_error ltune_sched_enqueue(ltune_sched *s, uint32_t arrival, ltune_class kind, uint32_t item)
{
    if (kind != LTUNE_PU && kind != LTUNE_ED) return LTUNE_ERR_ARGUMENT;
    return ltune_admit_(s, ltune_sched_time_(s, arrival, LTUNE_NEVER), kind == LTUNE_PU ? &s->update_lane : &s->event_lane, item);
}

/* Adds an update that has the lane's deadline. It is promoted at the share lt / deadline of
 * that, and the update that is due first goes first. Use one lane for each deadline. */
static inline ltune_error ltune_sched_enqueue_update(ltune_sched *s, uint32_t arrival, ltune_lane *lane, uint32_t item)
{
    if (lane->deadline > LTUNE_MAX_TICKS) return LTUNE_ERR_CLOCK;
    return ltune_admit_(s, ltune_sched_time_(s, arrival, LTUNE_NEVER), ltune_join_(s, lane), item);
}

static inline uint32_t ltune_deadline_(const ltune_sched *s, const ltune_lane *lane)
{
    return lane->deadline != 0 ? lane->deadline : s->setting.deadline;
}

/* The age at which a lane's update is promoted. The share is rounded up, so that whole products are exact. */
static inline uint32_t ltune_promotion_(ltune_sched *s, const ltune_lane *lane)
{
    const uint32_t deadline = s->setting.deadline;
    if (lane->deadline == 0) return s->setting.lt;
    if (s->setting.lt == 0) return 0;
    if (s->setting.lt >= deadline) return lane->deadline;
    if (s->share_lt != s->setting.lt || s->share_deadline != deadline) {
        uint32_t rest = s->share_lt = s->setting.lt, share = 0, bit;
        for (bit = UINT32_C(0x80000000); bit != 0; bit >>= 1) {
            if ((rest <<= 1) < deadline) continue;
            rest -= deadline;
            share |= bit;
        }
        s->share = share + (rest != 0);
        s->share_deadline = deadline;
    }
    return (uint32_t)((uint64_t)lane->deadline * s->share >> 32);
}

static inline void ltune_end_(ltune_sched *s, ltune_lane *lane, uint32_t before)
{
    const uint32_t number = ltune_remove_(s, lane, before);
    if (lane->outcomes) {
        s->unjudged = lane->outcomes;
        s->unjudged_slot = *ltune_slot_(s, number);
        s->unjudged_deadline = ltune_deadline_(s, lane);
    }
    (void)ltune_release_(s, number);
}

static inline int ltune_end_if_(ltune_sched *s, ltune_lane *lane, uint32_t before, uint32_t item)
{
    const uint32_t number = ltune_after_(s, lane, before);
    if (number == 0 || ltune_slot_(s, number)->item != item) return 0;
    ltune_end_(s, lane, before);
    return 1;
}

/* Removes an item that has ended, even if the scheduler has turned to another since, as when
 * a completion and a decision cross. Returns 0 if the item is the caller's already, after
 * LTUNE_EXPIRED or LTUNE_OVERFLOW. Call ltune_sched_next after it. */
static inline int ltune_sched_finish(ltune_sched *s, uint32_t item)
{
    /* Only an event can have been suspended. */
    return (s->serving && ltune_end_if_(s, s->serving, 0, item)) || (s->begun && ltune_end_if_(s, &s->event_lane, 0, item)) ||
           ltune_end_if_(s, &s->deferred_lane, 0, item) || ltune_end_if_(s, &s->deferred_lane, s->before_cut, item);
}

/* Removes the packet in service; returns 0 if there was none. Prefer ltune_sched_finish
 * unless no decision can come between a packet's end and this call. */
static inline int ltune_sched_done(ltune_sched *s)
{
    if (!s->serving) return 0;
    ltune_end_(s, s->serving, 0);
    return 1;
}

static inline int ltune_serves_update_(const ltune_sched *s) { return s->serving && s->serving->queue == &s->updates; }

/* Says that the event in service has reached the end of a fragment, so that the next
 * decision may turn to another packet under no_preempt. */
static inline void ltune_sched_yield(ltune_sched *s) { s->yielded = s->serving && !ltune_serves_update_(s); }

/* The update that is due first. */
typedef struct {
    int64_t due, promotion; /* ticks from now; promotion is the earliest of any update's */
    ltune_lane *lane;       /* null if there is no update */
    uint32_t before;        /* 0 if it is the lane's head */
} ltune_urgent_;

/* Passes over an update that holds the server. Of two that are due together it takes the older. */
static inline void ltune_first_update_(ltune_sched *s, uint64_t now, int held, ltune_urgent_ *first)
{
    ltune_lane *lane;
    first->due = first->promotion = INT64_MAX;
    first->lane = NULL;
    first->before = 0;
    for (lane = &s->update_lane; lane; lane = lane->next) {
        const uint32_t before = held && lane == s->serving ? lane->head : 0, number = ltune_after_(s, lane, before);
        int64_t age, promotion, due;
        if (number == 0) continue;
        age = ltune_age_(ltune_slot_(s, number), now);
        promotion = ltune_promotion_(s, lane) - age;
        due = ltune_deadline_(s, lane) - age;
        if (promotion < first->promotion) first->promotion = promotion;
        if (!first->lane || due < first->due || (due == first->due && ltune_deadline_(s, lane) > ltune_deadline_(s, first->lane))) {
            first->due = due;
            first->lane = lane;
            first->before = before;
        }
    }
}

/* Reports whether a time has come; if not, shortens the wait to then. */
static inline int ltune_reached_(int64_t ticks, uint32_t *wait)
{
    if (ticks > 0 && ticks < *wait) *wait = (uint32_t)ticks;
    return ticks <= 0;
}

static inline ltune_decision ltune_decide_(ltune_sched *s, uint64_t now)
{
    ltune_decision d = {LTUNE_IDLE, 0, 0, 0};
    const int held = s->no_preempt && s->serving && !s->yielded;
    uint32_t wait = ltune_longest_wait_(&s->clock);
    int moved = 0;
    ltune_lane *events = &s->event_lane;
    ltune_urgent_ first;
    if (s->unjudged) ltune_count_outcome_(s->unjudged, ltune_age_(&s->unjudged_slot, now) >= s->unjudged_deadline);
    s->unjudged = NULL;

    ltune_first_update_(s, now, held, &first);
    if (s->setting.drop && first.lane && ltune_reached_(first.due, &wait)) {
        ltune_count_outcome_(first.lane->outcomes, 1);
        d.action = LTUNE_EXPIRED;
        d.item = ltune_release_(s, ltune_remove_(s, first.lane, first.before));
        return d;
    }
    while (!held && s->setting.le != 0 && events->head != 0 &&
           ltune_reached_(s->setting.le - ltune_age_(ltune_slot_(s, events->head), now), &wait)) {
        if (s->deferred.count == s->deferred.capacity) {
            d.action = LTUNE_OVERFLOW;
            d.item = ltune_release_(s, ltune_remove_(s, events, 0));
            return d;
        }
        if (moved && s->stepwise) {
            d.action = LTUNE_AGAIN;
            return d;
        }
        moved = 1;
        if (s->begun) s->before_cut = s->deferred_lane.tail;
        ltune_push_(s, &s->deferred_lane, ltune_remove_(s, events, 0));
    }

    if (held || ltune_serves_update_(s)) {
        /* An update in service is never preempted. */
    } else if (events->head != 0 && !ltune_reached_(first.promotion, &wait)) {
        s->serving = events;
        s->begun = 1;
    } else {
        s->serving = first.lane ? first.lane : s->deferred.count != 0 ? &s->deferred_lane : NULL;
    }
    s->yielded = 0;
    d.wait = ltune_ages_matter_(s) ? wait : LTUNE_NEVER;
    if (s->serving) {
        d.action = LTUNE_RUN;
        d.item = ltune_slot_(s, s->serving->head)->item;
        d.deferred = s->serving == &s->deferred_lane;
    }
    return d;
}

/* Says what to do now. The item of an LTUNE_RUN is in service from then on. A time that lies more
 * than the deadline behind the last is a step of the clock, in which the waiting packets do not age. */
static inline ltune_decision ltune_sched_next(ltune_sched *s, uint32_t now)
{
    (void)ltune_sched_time_(s, now, s->setting.deadline);
    return ltune_decide_(s, s->clock.now);
}

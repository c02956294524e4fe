/* The choice of the next packet. */

/* The time from an update's turn to its promotion. The share is rounded up, so that whole products are exact. */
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
#if LTUNE_WITH_PACED
        promotion += ltune_slot_(s, number)->delay;
#endif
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
    ltune_lane *events;
    ltune_urgent_ first;
    ltune_first_update_(s, now, held, &first);
    if (s->setting.drop && first.lane && ltune_reached_(first.due, &wait)) {
        d.action = LTUNE_EXPIRED;
        d.item = ltune_leave_(s, first.lane, first.before);
        return d;
    }
    while (!held && s->setting.le != 0 && (events = ltune_first_events_(s, now, 1))->head != 0 &&
           ltune_reached_(ltune_le_(s, events) - ltune_age_(ltune_slot_(s, events->head), now), &wait)) {
        if (s->deferred.count == s->deferred.capacity) {
            d.action = LTUNE_OVERFLOW;
            d.item = ltune_leave_(s, events, 0);
            return d;
        }
        if (moved && s->stepwise) {
            d.action = LTUNE_AGAIN;
            return d;
        }
        moved = 1;
        if (events->begun) s->before_cut = s->deferred_lane.tail;
        ltune_push_(s, &s->deferred_lane, ltune_remove_(s, events, 0));
    }

    if (held || ltune_serves_update_(s)) {
        /* An update in service is never preempted. */
    } else if (ltune_flight_full_(s)) {
        s->serving = NULL;
    } else if (s->events.count != 0 && !ltune_reached_(first.promotion, &wait)) {
        s->serving = ltune_first_events_(s, now, 0);
        s->serving->begun = 1;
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

/* The scheduler: the threshold, defer and paced policies over three fixed queues.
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

static inline int ltune_ages_matter_(const ltune_sched *s)
{
#if LTUNE_WITH_PACED
    if (s->last_turn > s->clock.now) return 1;
#endif
    return s->updates.count != 0 || s->events.count != 0;
}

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
    return ltune_admit_(s, ltune_sched_time_(s, arrival, LTUNE_NEVER), ltune_join_(&s->update_lane, lane), item);
}

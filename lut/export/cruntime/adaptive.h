/* A scheduler that takes its policy, its setting, its groups and the kind of its server from an
 * estimator, which sees its packets and what becomes of them. Start both members, and use the
 * functions below as their ltune_sched namesakes. The clock is the estimator's. Never start the
 * estimator again without the scheduler. */
typedef struct {
    ltune_sched sched;
    ltune_estimator estimator;
} ltune_adaptive;

static inline ltune_lane *ltune_route_(ltune_adaptive *a, const ltune_packet *packet)
{
    ltune_group *groups = a->estimator.groups;
    const unsigned leader = groups[packet->group].route;
    ltune_lane *lane = &groups[leader].lane;
#if LTUNE_WITH_CLASSES
    if (packet->kind == LTUNE_ED) return ltune_join_(&a->sched.event_lane, &groups[groups[packet->group].event_route].event_lane);
#endif
    if (packet->kind == LTUNE_ED) return &a->sched.event_lane;
    lane = lane->deadline != 0 ? ltune_join_(&a->sched.update_lane, lane) : &a->sched.update_lane;
    lane->group = (uint16_t)leader;
    return lane;
}

/* A packet refused with LTUNE_ERR_FULL still counts as traffic. One of a foreign group is LTUNE_ERR_ARGUMENT. */
static inline ltune_error ltune_adaptive_enqueue(ltune_adaptive *a, uint32_t arrival, const ltune_packet *packet, uint32_t item)
{
    ltune_estimator *e = &a->estimator;
    ltune_lane *lane;
    ltune_error error;
    uint64_t time;
    if (!ltune_observe_(e, arrival, packet, &time) || ltune_is_foreign_(&e->groups[packet->group])) return LTUNE_ERR_ARGUMENT;
    lane = ltune_route_(a, packet);
    error = ltune_admit_(&a->sched, time, lane, item);
    if (error == LTUNE_ERR_FULL)
        ltune_count_(e, &e->groups[LTUNE_WITH_COUNTERS ? packet->group : lane->group], packet->kind, LTUNE_REFUSED_);
    if (error != LTUNE_SUCCESS) return error;
#if LTUNE_WITH_COUNTERS
    {
        ltune_slot *slot = ltune_slot_(&a->sched, lane->tail);
        slot->spent = 0;
        slot->bits = packet->bits <= LTUNE_MAX_ITEM ? (ltune_word_)packet->bits : 0;
        slot->group = (ltune_word_)packet->group;
    }
#endif
#if LTUNE_WITH_PACED
    if (e->service.paced && packet->kind == LTUNE_PU) { /* an unknown size is taken to be the smallest, since an early turn is safe */
        const uint32_t bits = packet->bits != 0 ? packet->bits : e->groups[packet->group].least_update_bits;
        ltune_take_turn_(&a->sched, lane, time, ltune_mean_service_(e, LTUNE_PU, bits));
    }
#endif
    return LTUNE_SUCCESS;
}

/* These two describe the packet that left last. Without counters, groups that share a deadline count as one. */
static inline ltune_class ltune_left_kind_(const ltune_sched *s) { return s->left_lane->queue == &s->updates ? LTUNE_PU : LTUNE_ED; }

static inline ltune_group *ltune_left_group_(const ltune_adaptive *a)
{
#if LTUNE_WITH_COUNTERS
    return &a->estimator.groups[a->sched.left.group];
#else
    return &a->estimator.groups[a->sched.left_lane->group];
#endif
}

/* Follows the model: an update must end before its deadline, and an event by its inflection. */
static inline void ltune_judge_left_(ltune_adaptive *a, uint64_t end)
{
    const ltune_sched *s = &a->sched;
    const ltune_class kind = ltune_left_kind_(s);
    const int64_t age = ltune_age_(&s->left, end), before_arrival = INT64_C(1) << 39; /* a negative age wraps to above this */
    uint32_t late = ltune_deadline_(s, s->left_lane);
#if LTUNE_WITH_COUNTERS
    if (kind == LTUNE_ED) late = ltune_left_group_(a)->inflection + 1;
#endif
    ltune_count_(&a->estimator, ltune_left_group_(a), kind, age >= late && age < before_arrival ? LTUNE_LATE_ : LTUNE_IN_TIME_);
}

/* A packet that ended at an unknown time is judged at the next decision, which knows the time. */
static inline void ltune_judge_pending_(ltune_adaptive *a)
{
    if (a->sched.unjudged) ltune_judge_left_(a, a->estimator.clock.now);
    a->sched.unjudged = 0;
}

static inline ltune_decision ltune_adaptive_next(ltune_adaptive *a, uint32_t now)
{
    ltune_estimator *e = &a->estimator;
    ltune_sched *s = &a->sched;
    const uint32_t due = ltune_estimator_advance(e, now);
    ltune_decision d;
#if LTUNE_WITH_COUNTERS
    const ltune_lane *served = s->serving;
    if (served) ltune_slot_(s, served->head)->spent += (uint32_t)(e->clock.now - a->sched.decided);
    a->sched.decided = e->clock.now;
#endif
    s->setting.deadline = e->setting.deadline;
    ltune_judge_pending_(a);
    s->setting = e->setting;
    s->no_preempt = e->no_preempt;
    s->stepwise = e->mask != NULL;
#if LTUNE_WITH_TX_QUEUE
    s->tx_queue = e->tx_queue;
#endif
    d = ltune_decide_(s, e->clock.now);
    if (d.action == LTUNE_EXPIRED || d.action == LTUNE_OVERFLOW)
        ltune_count_(e, ltune_left_group_(a), ltune_left_kind_(s), d.action == LTUNE_EXPIRED ? LTUNE_DROPPED_ : LTUNE_REFUSED_);
#if LTUNE_WITH_COUNTERS
    e->cost.fresh[LTUNE_RESUMES_] += served && s->serving && s->serving != served;
#endif
    if (due < d.wait) d.wait = due;
    return d;
}

static inline int ltune_adaptive_finish(ltune_adaptive *a, uint32_t item)
{
    int ended;
    ltune_judge_pending_(a);
    ended = ltune_sched_finish(&a->sched, item);
    /* It was in flight. The next decision may be a scan away, so only what is surely late counts as late. */
    if (LTUNE_WITH_TX_QUEUE != 0 && ended && !a->sched.unjudged) ltune_judge_left_(a, a->estimator.clock.now);
    return ended;
}

#if LTUNE_WITH_COUNTERS
/* Takes in the time for which the packet that left was served. An unknown size is taken to be the
 * largest, which raises no false alarm. */
static inline void ltune_measure_(ltune_adaptive *a, int64_t spent)
{
    const ltune_class kind = ltune_left_kind_(&a->sched);
    uint64_t *effort = a->estimator.cost.fresh;
    effort[LTUNE_SPENT_] += spent > 0 ? (uint64_t)spent : 0;
    effort[LTUNE_PACKETS_ + (int)kind]++;
    effort[LTUNE_BITS_ + (int)kind] += a->sched.left.bits != 0 ? a->sched.left.bits : ltune_left_group_(a)->most_bits[kind];
}
#endif

/* ltune_adaptive_finish with the time at which the service ended, which may lie in the past. From these times
 * the estimator tells exactly which packets were late, and with counters measures the cost of a packet. */
static inline int ltune_adaptive_complete(ltune_adaptive *a, uint32_t at, uint32_t item)
{
    const uint64_t end = ltune_clock_peek_(&a->estimator.clock, at);
    ltune_ending_ ending;
    ltune_judge_pending_(a);
    ending = ltune_end_(&a->sched, item);
#if LTUNE_WITH_COUNTERS
    if (ending == LTUNE_ENDED_) {
        ltune_measure_(a, (int64_t)(a->sched.left.spent + end - a->sched.decided));
    } else if (LTUNE_WITH_TX_QUEUE != 0 && ending != LTUNE_NOT_FOUND_) {
        /* In flight, spent holds the time of the handover. */
        const int64_t handed = (int32_t)((uint32_t)end - a->sched.left.spent), first_in_line = (int64_t)(end - a->sched.last_landing);
        if (a->estimator.fragment == 0 || ltune_left_kind_(&a->sched) == LTUNE_PU)
            ltune_measure_(a, handed < first_in_line ? handed : first_in_line);
        a->sched.last_landing = end;
    }
#endif
    if (ending >= LTUNE_LANDED_) ltune_judge_left_(a, end);
    return ending >= LTUNE_LANDED_;
}

static inline int ltune_adaptive_done(ltune_adaptive *a)
{
    ltune_judge_pending_(a);
    return ltune_sched_done(&a->sched);
}

static inline void ltune_adaptive_yield(ltune_adaptive *a) { ltune_sched_yield(&a->sched); }

#if LTUNE_WITH_TX_QUEUE
static inline int ltune_adaptive_hand(ltune_adaptive *a)
{
    if (!ltune_sched_hand(&a->sched)) return 0;
#if LTUNE_WITH_COUNTERS
    a->sched.flight[a->sched.in_flight - 1].slot.spent = (uint32_t)a->sched.decided;
#endif
    return 1;
}

static inline int ltune_adaptive_hand_piece(ltune_adaptive *a) { return ltune_sched_hand_piece(&a->sched); }
#endif

/* A scheduler that takes its setting, its deadlines and the kind of its server from an
 * estimator, which sees its packets and their misses. Start both members, and use the
 * functions below as their ltune_sched namesakes. The clock is the estimator's. Where groups
 * have deadlines, never start the estimator again without the scheduler. */
typedef struct {
    ltune_sched sched;
    ltune_estimator estimator;
} ltune_adaptive;

/* A packet refused with LTUNE_ERR_FULL still counts as traffic. */
static inline ltune_error ltune_adaptive_enqueue(ltune_adaptive *a, uint32_t arrival, const ltune_packet *packet, uint32_t item)
{
    ltune_lane *lane = &a->sched.event_lane;
    uint64_t time;
    if (!ltune_observe_(&a->estimator, arrival, packet, &time)) return LTUNE_ERR_ARGUMENT;
    if (packet->kind == LTUNE_PU) {
        ltune_group *g = &a->estimator.groups[a->estimator.groups[packet->group].route];
        lane = g->lane.deadline != 0 ? ltune_join_(&a->sched, &g->lane) : &a->sched.update_lane;
        lane->outcomes = &g->counts.outcomes;
    }
    return ltune_admit_(&a->sched, time, lane, item);
}

static inline ltune_decision ltune_adaptive_next(ltune_adaptive *a, uint32_t now)
{
    const uint32_t due = ltune_estimator_advance(&a->estimator, now);
    ltune_decision d;
    a->sched.setting = a->estimator.setting;
    a->sched.no_preempt = a->estimator.no_preempt;
    a->sched.stepwise = a->estimator.mask != NULL;
    d = ltune_decide_(&a->sched, a->estimator.clock.now);
    if (due < d.wait) d.wait = due;
    return d;
}

static inline int ltune_adaptive_finish(ltune_adaptive *a, uint32_t item) { return ltune_sched_finish(&a->sched, item); }
static inline int ltune_adaptive_done(ltune_adaptive *a) { return ltune_sched_done(&a->sched); }
static inline void ltune_adaptive_yield(ltune_adaptive *a) { ltune_sched_yield(&a->sched); }

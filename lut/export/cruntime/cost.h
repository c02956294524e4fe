/* Comparing measured service times with the table's. An interval is one sample, so one long stall raises no alarm. */
#if LTUNE_WITH_COUNTERS

#define LTUNE_EFFORT_UNIT_ UINT64_C(0x10000) /* sums that fade count in fractions of their unit */
#define LTUNE_COST_SLACK_ UINT32_C(10000)    /* millionths by which service may be slower unreported */

static inline uint64_t ltune_expected_(const ltune_estimator *e, const uint64_t *effort)
{
    uint64_t ticks = ltune_muldiv_(effort[LTUNE_RESUMES_], e->cost.resume, LTUNE_FINE_TICK_);
    int kind;
    for (kind = 0; kind < 2; kind++)
        ticks += ltune_muldiv_(effort[LTUNE_PACKETS_ + kind], e->service.fixed[kind], LTUNE_FINE_TICK_) +
                 ltune_muldiv_(effort[LTUNE_BITS_ + kind], e->service.per_bit[kind], LTUNE_FINE_TICK_);
    return ticks;
}

/* Returns the time spent beyond the expected one and a slack. The packets may have waited for every foreign one. */
static inline int64_t ltune_excess_(const ltune_estimator *e, const uint64_t *effort, uint32_t slack)
{
    return (int64_t)(effort[LTUNE_SPENT_] - ltune_times_(effort[LTUNE_ELAPSED_], e->cost.foreign_load) -
                     ltune_times_(ltune_expected_(e, effort), LTUNE_ONE_ + slack));
}

static inline void ltune_judge_cost_(ltune_estimator *e)
{
    const int64_t excess = ltune_excess_(e, e->cost.recent, LTUNE_COST_SLACK_);
    const uint64_t level = (e->status.slow ? LTUNE_SIGMAS_ - 1 : LTUNE_SIGMAS_) * LTUNE_EFFORT_UNIT_;
    e->status.slow = excess > 0 && ltune_muldiv_((uint64_t)excess, (uint64_t)excess, level * level) > e->cost.squares;
}

static inline void ltune_update_cost_(ltune_estimator *e, uint64_t length)
{
    const uint64_t most_square = LTUNE_HUGE_ / LTUNE_MISS_MEMORY_;
    ltune_cost_watch_ *w = &e->cost;
    uint64_t fresh[LTUNE_EFFORTS_], size;
    int64_t excess;
    unsigned i;
    ltune_mask_(e);
    for (i = 0; i < LTUNE_EFFORTS_; i++) fresh[i] = w->fresh[i];
    ltune_zero_(w->fresh, sizeof w->fresh);
    ltune_unmask_(e);
    if (fresh[LTUNE_PACKETS_] + fresh[LTUNE_PACKETS_ + 1] == 0) return;
    fresh[LTUNE_ELAPSED_] = length;
    for (i = 0; i < LTUNE_EFFORTS_; i++) w->recent[i] += (fresh[i] *= LTUNE_EFFORT_UNIT_) - w->recent[i] / LTUNE_MISS_MEMORY_;
    excess = ltune_excess_(e, fresh, LTUNE_COST_SLACK_);
    size = (uint64_t)(excess < 0 ? -excess : excess);
    w->squares += ltune_min_(ltune_muldiv_(size, size, LTUNE_EFFORT_UNIT_ * LTUNE_EFFORT_UNIT_), most_square) - w->squares / LTUNE_MISS_MEMORY_;
    ltune_judge_cost_(e);
}

/* The time that a packet has taken of late, against the table's. It needs ltune_adaptive_complete, and is 0 without. */
typedef struct {
    uint64_t measured_ns; /* with any wait for foreign packets */
    uint64_t expected_ns; /* for the same packets, with the table's margin */
    /* A table covers the measured service if it is built with this packet_cost, or else with this
     * margin, in millionths. Both are the table's own unless service is slower than expected. */
    uint64_t packet_cost_ns, margin;
} ltune_cost;

static inline uint64_t ltune_ns_each_(const ltune_estimator *e, uint64_t ticks, uint64_t packets)
{
    return ltune_muldiv_(ltune_muldiv_(ticks, 1000 * LTUNE_ONE_, packets), 1, e->config.hz);
}

/* Call this where the status is read. */
static inline ltune_cost ltune_estimator_cost(const ltune_estimator *e)
{
    const ltune_cost_watch_ *w = &e->cost;
    const uint64_t packets = w->recent[LTUNE_PACKETS_] + w->recent[LTUNE_PACKETS_ + 1], expected = ltune_expected_(e, w->recent);
    const int64_t excess = ltune_excess_(e, w->recent, 0);
    const uint64_t more = excess > 0 ? (uint64_t)excess : 0;
    ltune_cost cost = {0, 0, 0, 0};
    if (packets == 0) return cost;
    cost.measured_ns = ltune_ns_each_(e, w->recent[LTUNE_SPENT_], packets);
    cost.expected_ns = ltune_ns_each_(e, expected, packets);
    cost.packet_cost_ns = w->packet_cost + ltune_over_(ltune_ns_each_(e, more, packets), w->stretch);
    cost.margin = w->stretch - LTUNE_ONE_ + ltune_muldiv_(more, w->stretch, expected);
    return cost;
}

/* Returns the millionths of a class's packets that were missed since the start, in the worst group.
 * For updates, the table promises e->expected_miss. */
static inline uint32_t ltune_estimator_delivered(const ltune_estimator *e, ltune_class kind)
{
    const ltune_group *g;
    uint64_t worst = 0;
    for (g = e->groups; g < e->groups + e->group_count; g++) {
        ltune_counters c;
        ltune_mask_(e);
        c = g->counters[kind];
        ltune_unmask_(e);
        worst = ltune_max_(worst, ltune_over_(c.missed, (uint32_t)(c.served - c.late + c.missed)));
    }
    return (uint32_t)worst;
}

#else
#define ltune_judge_cost_(e) ((void)0)
#define ltune_update_cost_(e, length) ((void)0)
#endif

/* From the estimator's point to the setting and the groups' lanes. */

/* A term's value in the table's plant at the estimator's point. */
static inline uint64_t ltune_covered_(const ltune_estimator *e, const ltune_term_ *t) { return ltune_clamp_(t, ltune_at_(e->point, t)); }

static inline uint32_t ltune_group_deadline_(const ltune_estimator *e, const ltune_group *g)
{
    return g->deadline != LTUNE_OWN_PERIOD_ ? g->deadline : (uint32_t)ltune_ticks_(e, ltune_covered_(e, &g->terms[LTUNE_PERIOD_]));
}

/* Gives each group its lane, and returns l_d: the shortest deadline among the groups that send updates. */
static inline uint32_t ltune_route_groups_(ltune_estimator *e)
{
    uint32_t shortest = LTUNE_NEVER;
    ltune_group *g, *end = e->groups + e->group_count;
    for (g = e->groups; g < end; g++)
        if (g->census.window != 0 &&
            2 * ltune_times_(ltune_covered_(e, &g->terms[LTUNE_SENSORS_]), ltune_covered_(e, &e->sensor_scale)) >= LTUNE_ONE_)
            shortest = (uint32_t)ltune_min_(shortest, ltune_group_deadline_(e, g));
    if (shortest == LTUNE_NEVER) shortest = e->deadline;
    for (g = e->groups; g < end; g++) {
        uint32_t own = ltune_group_deadline_(e, g);
        unsigned route = 0;
        if (own == shortest) own = 0;
        while (&e->groups[route] != g && e->groups[route].lane.deadline != own) route++;
        ltune_mask_(e);
        g->lane.deadline = own;
        g->route = route;
        ltune_unmask_(e);
    }
    return shortest;
}

#if LTUNE_WITH_CLASSES
static inline int ltune_sends_events_(const ltune_estimator *e, const ltune_group *g)
{
    return !ltune_is_foreign_(g) && ltune_covered_(e, &g->terms[LTUNE_ED_RATE_]) != 0 && ltune_covered_(e, &e->rate_scale) != 0 &&
           2 * ltune_times_(ltune_covered_(e, &g->terms[LTUNE_SENSORS_]), ltune_covered_(e, &e->sensor_scale)) >= LTUNE_ONE_;
}

/* Gives each group its lane of events. The setting's le applies to the most urgent class, and to the others in proportion. */
static inline void ltune_route_classes_(ltune_estimator *e)
{
    uint32_t urgent = LTUNE_NEVER;
    ltune_group *g, *end = e->groups + e->group_count;
    for (g = e->groups; g < end; g++)
        if (g->inflection < urgent && ltune_sends_events_(e, g)) urgent = g->inflection;
    if (urgent == LTUNE_NEVER) urgent = e->inflection;
    for (g = e->groups; g < end; g++) {
        const uint32_t le = (uint32_t)ltune_min_(ltune_max_(ltune_muldiv_(e->setting.le, g->inflection, urgent), 1), LTUNE_MAX_TICKS);
        unsigned route = 0;
        while (e->groups[route].inflection != g->inflection) route++;
        ltune_mask_(e);
        g->event_lane.deadline = g->inflection;
        g->event_lane.le = e->setting.le != 0 ? le : 0;
        g->event_route = route;
        ltune_unmask_(e);
    }
}
#else
#define ltune_route_classes_(e) ((void)0)
#endif

/* Takes in what the table promises at a point, which is null before the first estimate. */
static inline void ltune_note_promise_(ltune_estimator *e, const int64_t *point)
{
    const int32_t miss = ltune_bin_miss(&e->table, point);
    uint32_t unmeasured = LTUNE_MISS_FLOOR_;
    e->expected_miss = (uint32_t)(miss < 0 ? LTUNE_ONE : miss);
    e->status.unmet = ltune_bin_unmet(&e->table, point);
#if LTUNE_WITH_BOUND
    e->streak_hold = 0;
    if (ltune_bin_bounded(&e->table) && !ltune_bin_is_proved(&e->table)) {
        const uint32_t bound = (uint32_t)ltune_max_(ltune_bin_bound(&e->table), 1);
        unmeasured = (uint32_t)ltune_min_(unmeasured, LTUNE_MISS_FACTOR_ * bound);
        if (point) e->streak_hold = (uint32_t)LTUNE_ONE / (e->status.unmet && e->expected_miss > bound ? e->expected_miss : bound);
    }
#endif
    e->allowed_miss = LTUNE_MISS_FACTOR_ * e->expected_miss + unmeasured;
}

/* Unless forced, keeps a setting that is nearly the table's. */
static inline void ltune_look_up_(ltune_estimator *e, int force)
{
    const int64_t *point = e->status.ready ? e->point : NULL;
    ltune_answer answer;
    ltune_setting s, *old = &e->setting;
    uint32_t fragment = e->fragment;
    int no_preempt = e->no_preempt, proved = 0;
#if LTUNE_WITH_PROOF
    int64_t cover[LTUNE_MAX_AXES];
    if (e->proof.wanted && point) {
        proved = ltune_cover_(e, cover);
        point = cover;
    }
#endif
    answer = ltune_bin_lookup(&e->table, point);
    if (ltune_wants_proof_(e) && !proved) answer.lt_ns = 0;
    if (force) {
        fragment = (uint32_t)ltune_min_(ltune_quotient_(ltune_optional_(e, &e->table, "", "fragment") + LTUNE_ONE_ - 1, LTUNE_ONE), LTUNE_NEVER);
        no_preempt = !ltune_bin_preempts(&e->table);
    }
    ltune_note_promise_(e, point);
    s.deadline = ltune_route_groups_(e);
    s.lt = (uint32_t)ltune_min_(ltune_ticks_(e, (uint64_t)answer.lt_ns), s.deadline);
    /* Rounded down, since a tuned l_t may lie at the edge of a cliff. */
    if (s.lt < s.deadline && s.lt * (1000 * LTUNE_ONE_) > (uint64_t)answer.lt_ns * e->config.hz) s.lt--;
    if (e->status.flood && s.lt > old->lt) s.lt = old->lt;
    s.le = e->table.defer ? (uint32_t)ltune_min_(ltune_max_(ltune_ticks_(e, (uint64_t)answer.le_ns), 1), LTUNE_MAX_TICKS) : 0;
    s.drop = e->drop;
    /* Under a bound on misses, even a little too long an l_t may break it. */
    if (s.deadline != old->deadline || (s.lt < old->lt && ltune_bin_bounded(&e->table)) ||
        (force ? s.lt != old->lt || s.le != old->le || s.drop != old->drop || no_preempt != e->no_preempt || fragment != e->fragment
               : ltune_distance_(s.lt, old->lt) > s.deadline / 100 || ltune_distance_(s.le, old->le) > old->le / 50)) {
        ltune_mask_(e);
        *old = s;
        e->no_preempt = no_preempt;
        e->fragment = fragment;
        e->status.changes++;
#if LTUNE_WITH_PROOF
        if (e->proof.wanted && e->proof.doubt && point) old->lt = 0; /* a packet has come in between */
#endif
        ltune_unmask_(e);
    }
#if LTUNE_WITH_PROOF
    ltune_mask_(e);
    e->status.proved = proved && !e->proof.doubt;
    if (proved && e->proof.doubt) old->lt = 0;
    ltune_unmask_(e);
#endif
    ltune_route_classes_(e);
}

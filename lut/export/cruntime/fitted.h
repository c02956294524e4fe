/* A fitted table names its streams, and varies only the two scales. Its dozens of groups are real ones: they lose
 * frames, pause, and send in bursts, so some small one is always off. The estimator therefore does not count
 * their sensors. It weighs each group by the load that it brings, and minds only load that the table lacks.
 * Loads are in billionths. */
#if LTUNE_WITH_STREAMS

#define LTUNE_SCALE_SLACK_ UINT32_C(50000)  /* millionths of the whole load by which the traffic may differ before a scale moves */
#define LTUNE_EXCESS_SLACK_ UINT32_C(80000) /* that the groups may have beyond the table's plant, */
#define LTUNE_GROUP_SLACK_ UINT32_C(100000) /* on top of so many of their own */

static inline uint64_t ltune_load_(const ltune_estimator *e, int kind, uint64_t rate, uint64_t size)
{
    return ltune_muldiv_(rate, e->service.fixed[kind] + ltune_times_(e->service.per_bit[kind], size), e->config.hz * LTUNE_FINE_TICK_);
}

/* Returns the load of a class of a group in the table's plant at two scales. Sensors that rounding adds make no room for updates. */
static inline uint64_t ltune_plant_load_(const ltune_estimator *e, const ltune_group *g, int kind, const uint64_t *scales)
{
    const uint64_t exact = ltune_times_(g->terms[LTUNE_SENSORS_].low, scales[LTUNE_PU]), count = ltune_divide_(exact, LTUNE_ONE) * LTUNE_ONE_;
    uint64_t rate = ltune_times_(ltune_times_(g->terms[LTUNE_ED_RATE_].low, scales[LTUNE_ED]), count);
    if (ltune_is_foreign_(g) || (kind == LTUNE_PU && g->census.window == 0)) return 0;
    if (kind == LTUNE_PU) rate = ltune_muldiv_(ltune_min_(exact, count), LTUNE_ONE_ * LTUNE_ONE_, g->terms[LTUNE_PERIOD_].low);
    return ltune_load_(e, kind, rate, g->terms[LTUNE_PU_SIZE_ + kind].low);
}

static inline uint64_t ltune_class_load_(const ltune_estimator *e, int kind, const uint64_t *scales)
{
    const ltune_group *g;
    uint64_t sum = 0;
    for (g = e->groups; g < e->groups + e->group_count; g++) sum = ltune_add_(sum, ltune_plant_load_(e, g, kind, scales));
    return sum;
}

/* Adds the measured load of a class of a group to a sum. Updates count over the time in which the group has been active. */
static inline void ltune_add_load_(const ltune_estimator *e, const ltune_group *g, int kind, ltune_reading_ *sum)
{
    const ltune_reading_ *size = &g->readings[LTUNE_PU_SIZE_ + kind];
    const uint64_t bits = size->known ? size->value : g->terms[LTUNE_PU_SIZE_ + kind].low, per_us = UINT64_C(1000000000000000);
    uint64_t rate = g->readings[LTUNE_ED_RATE_].value, noise = g->readings[LTUNE_ED_RATE_].noise;
    if (kind == LTUNE_PU) {
        const ltune_tally_ *held = &g->updates.held;
        if (g->active == 0 || held->sum == 0) return;
        rate = ltune_muldiv_(held->count, per_us, held->sum);
        /* Where a measurement starts and ends in the cycle makes a difference of up to one batch. */
        noise = ltune_muldiv_(ltune_max_(g->terms[LTUNE_SENSORS_].low, g->mapped * LTUNE_ONE_), per_us / LTUNE_ONE_, held->sum);
    }
    sum->value = ltune_add_(sum->value, ltune_load_(e, kind, rate, bits));
    sum->noise = ltune_add_(sum->noise, ltune_load_(e, kind, noise, bits));
}

/* Returns the load to look up. A difference from the usual one counts from the size of its noise and a slack, and in full from twice that. */
static inline uint64_t ltune_believed_(const ltune_reading_ *r, uint64_t usual, uint64_t slack)
{
    const uint64_t size = ltune_distance_(r->value, usual), least = r->noise + slack;
    const uint64_t difference = size > least ? ltune_min_(2 * (size - least), size) : 0;
    return r->value > usual ? usual + difference : usual - difference;
}

/* Sets a scale's axis, if it has one, and returns the nearest value in the table. */
static inline uint64_t ltune_place_scale_(ltune_estimator *e, const ltune_term_ *t, uint64_t scale, unsigned was_outside)
{
    const ltune_reading_ r = {scale, 0, 1};
    ltune_place_(e->point, t, 1, scale);
    if (t->axis >= 0 && ltune_outside_(&r, was_outside >> t->axis & 1, 0, t->high, LTUNE_TOLERANCE_)) e->status.outside |= 1u << t->axis;
    return ltune_clamp_(t, scale);
}

/* Returns the load that a class of a group surely has beyond the table's plant; it is negative if there is room. */
static inline int64_t ltune_beyond_(const ltune_estimator *e, const ltune_group *g, int kind, const uint64_t *scales)
{
    ltune_reading_ r = {0, 0, 0};
    ltune_add_load_(e, g, kind, &r);
    return (int64_t)(r.value - ltune_min_(r.value, r.noise)) - (int64_t)ltune_times_(ltune_plant_load_(e, g, kind, scales), LTUNE_ONE_ + LTUNE_GROUP_SLACK_);
}

/* Adds up the load beyond the table's plant: of each group's updates, and of each class of events. */
static inline void ltune_judge_fitted_(ltune_estimator *e, const uint64_t *scales, uint64_t slack)
{
    uint64_t updates = 0, events = 0;
    unsigned g, member;
    for (g = 0; g < e->group_count; g++) {
        int64_t beyond = ltune_beyond_(e, &e->groups[g], LTUNE_PU, scales);
        if (beyond > 0) updates = ltune_add_(updates, (uint64_t)beyond);
        for (beyond = 0, member = g; member < e->group_count; member++)
            if (ltune_event_route_(&e->groups[member]) == g) beyond += ltune_beyond_(e, &e->groups[member], LTUNE_ED, scales);
        if (beyond > 0) events = ltune_add_(events, (uint64_t)beyond);
    }
    if (e->status.mismatch) slack /= 2; /* so that it does not flicker */
    e->status.mismatch = updates + events > slack;
    e->too_many_updates = updates > slack;
}

/* Sets the point and judges it. The scales stay at 1 until the traffic is clearly another. */
static inline void ltune_locate_fitted_(ltune_estimator *e)
{
    const unsigned was = e->status.outside;
    ltune_reading_ measured[2] = { {0, 0, 0}, {0, 0, 0} };
    uint64_t scales[2], usual[2], slack, each, rate_scale; /* scales holds that of the sensors, and that of the event rates */
    const ltune_group *g;
    int kind;
    scales[LTUNE_PU] = ltune_clamp_(&e->sensor_scale, LTUNE_ONE_);
    scales[LTUNE_ED] = rate_scale = ltune_clamp_(&e->rate_scale, LTUNE_ONE_);
    for (kind = 0; kind < 2; kind++) {
        usual[kind] = ltune_class_load_(e, kind, scales);
        for (g = e->groups; g < e->groups + e->group_count; g++) ltune_add_load_(e, g, kind, &measured[kind]);
    }
    slack = ltune_times_(usual[LTUNE_PU] + usual[LTUNE_ED], LTUNE_SCALE_SLACK_);
    e->status.outside = 0;
    if (usual[LTUNE_PU] != 0) /* it never falls, since a stream that has paused may be back at any time */
        scales[LTUNE_PU] = ltune_muldiv_(scales[LTUNE_PU], ltune_max_(ltune_believed_(&measured[LTUNE_PU], usual[LTUNE_PU], slack), usual[LTUNE_PU]), usual[LTUNE_PU]);
    scales[LTUNE_PU] = ltune_place_scale_(e, &e->sensor_scale, scales[LTUNE_PU], was);
    scales[LTUNE_ED] = LTUNE_ONE_;
    each = ltune_class_load_(e, LTUNE_ED, scales);
    if (each != 0) rate_scale = ltune_over_(ltune_believed_(&measured[LTUNE_ED], usual[LTUNE_ED], slack), each);
    scales[LTUNE_ED] = ltune_place_scale_(e, &e->rate_scale, rate_scale, was);
    if (each != 0) /* the axis has room for what is not yet believed */
        scales[LTUNE_ED] = ltune_clamp_(&e->rate_scale, ltune_max_(scales[LTUNE_ED], ltune_over_(measured[LTUNE_ED].value, each)));
    ltune_judge_fitted_(e, scales, ltune_times_(usual[LTUNE_PU] + usual[LTUNE_ED], LTUNE_EXCESS_SLACK_));
}

#else
#define ltune_locate_fitted_(e) ((void)0)
#endif

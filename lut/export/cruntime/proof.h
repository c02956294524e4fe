/* A proof is about the worst case, so under a proved table the estimator does not look up its best guess of the
 * plant. It looks up a cover: a point whose plant is at least as hard as all that was seen of late. Each packet
 * is held against the cover's limits, and one that passes them sets lt to 0 until the next estimate. */
#if LTUNE_WITH_PROOF

enum { LTUNE_PEAK_MEMORY_ = 128 }; /* estimates for which an extreme is remembered */

static inline uint32_t ltune_most_(const ltune_peak_ *p) { return p->fresh > p->value ? p->fresh : p->value; }

/* Ends an interval. A count that has risen is believed at once. */
static inline void ltune_close_peaks_(ltune_estimator *e, ltune_group *g)
{
    ltune_peak_ *p;
    if (!e->proof.wanted) return;
    ltune_mask_(e);
    for (p = g->peaks; p < g->peaks + LTUNE_PEAKS_; p++) {
        if (++p->age > LTUNE_PEAK_MEMORY_ || p->fresh >= p->value) {
            p->value = p->fresh;
            p->age = 0;
        }
        p->fresh = 0;
    }
    ltune_unmask_(e);
    if (g->sensors < g->active) {
        g->sensors = g->active;
        g->doubted = 0;
    }
}

static inline int ltune_within_limits_(const ltune_group *g)
{
    const ltune_peak_ *p;
    for (p = g->peaks; p < g->peaks + LTUNE_PEAKS_; p++)
        if (ltune_most_(p) > p->limit) return 0;
    return g->census.current + g->census.previous <= g->most_sensors;
}

/* Puts updates first until an estimate finds that the proof holds. */
static inline void ltune_doubt_(ltune_estimator *e)
{
    e->proof.doubt = 1;
    if (!e->status.proved) return;
    e->status.changes += e->setting.lt != 0;
    e->status.proved = 0;
    e->setting.lt = 0;
}

static inline void ltune_note_peak_(const ltune_estimator *e, ltune_peak_ *p, uint32_t value)
{
    if (e->proof.wanted && value > p->fresh) p->fresh = value;
}

static inline void ltune_note_gap_(const ltune_estimator *e, ltune_group *g, uint64_t gap)
{
    ltune_note_peak_(e, &g->peaks[LTUNE_QUICKEST_], LTUNE_NEVER - (uint32_t)ltune_min_(gap, LTUNE_NEVER));
}

static inline void ltune_check_limits_(ltune_estimator *e, ltune_group *g, const ltune_packet *packet)
{
    ltune_note_peak_(e, &g->peaks[packet->kind], packet->bits);
    if (e->proof.wanted && (e->crowded || !ltune_within_limits_(g))) ltune_doubt_(e);
}

/* Returns the sensors that the streams name beyond the table's count, as where a fit allowed for lost frames. */
static inline uint32_t ltune_surplus_(const ltune_group *g)
{
    const uint64_t count = ltune_quotient_(g->terms[LTUNE_SENSORS_].high, LTUNE_ONE), mapped = ltune_mapped_(g);
    return mapped > count ? (uint32_t)(mapped - count) : 0;
}

/* Returns a sensor_scale at which no group has more sensors than the table's plant. */
static inline uint64_t ltune_covering_scale_(const ltune_estimator *e)
{
    const uint64_t half = 499000; /* a scaled count is rounded */
    uint64_t scale = ltune_at_(e->point, &e->sensor_scale);
    const ltune_group *g;
    if (!ltune_is_fitted_(e)) scale = ltune_min_(scale, e->sensor_scale.high); /* the ratio of two rounded counts may pass the table's edge */
    for (g = e->groups; g < e->groups + e->group_count; g++) {
        const uint64_t count = g->terms[LTUNE_SENSORS_].high;
        if (g->census.window != 0 && count != 0 && g->sensors > ltune_surplus_(g))
            scale = ltune_max_(scale, ltune_over_((g->sensors - ltune_surplus_(g)) * LTUNE_ONE_ - half, count));
    }
    return scale;
}

/* Moves the point to the group's extremes, and reports whether the group is within the limits there. */
static inline int ltune_cover_group_(ltune_estimator *e, ltune_group *g, int64_t *point)
{
    const ltune_term_ *count = &g->terms[LTUNE_SENSORS_], *period = &g->terms[LTUNE_PERIOD_];
    const ltune_reading_ *gap = &g->readings[LTUNE_PERIOD_];
    uint32_t limits[LTUNE_PEAKS_] = {LTUNE_NEVER, LTUNE_NEVER, LTUNE_NEVER}, sensors = LTUNE_NEVER;
    int kind, within;
    for (kind = 0; kind < 2; kind++) {
        const ltune_term_ *t = &g->terms[LTUNE_PU_SIZE_ + kind];
        const uint32_t most = ltune_most_(&g->peaks[kind]);
        ltune_place_(point, t, 1, most != 0 ? most * LTUNE_ONE_ : t->high);
        if (ltune_bin_sample_ns(&e->table, kind) == 0 && !ltune_bin_recorded(&e->table))
            limits[kind] = (uint32_t)ltune_min_(ltune_quotient_(ltune_clamp_(t, ltune_at_(point, t)) + LTUNE_ONE_ - 1, LTUNE_ONE), LTUNE_NEVER);
    }
    if (g->census.window == 0) { /* the proof holds for any number of events */
        ltune_place_(point, count, 1, ltune_clamp_(count, ltune_at_(point, count)));
    } else {
        const uint64_t scale = ltune_clamp_(&e->sensor_scale, ltune_at_(point, &e->sensor_scale));
        const uint32_t quickest = ltune_most_(&g->peaks[LTUNE_QUICKEST_]);
        const uint64_t shortest = quickest != 0 ? ltune_muldiv_(LTUNE_NEVER - quickest, 1000 * LTUNE_ONE_, e->config.hz) : 0;
        if (scale != 0) ltune_place_(point, count, 1, ltune_over_(g->sensors * LTUNE_ONE_, scale));
        sensors = (uint32_t)ltune_divide_(ltune_times_(ltune_clamp_(count, ltune_at_(point, count)), scale), LTUNE_ONE) + ltune_surplus_(g);
        ltune_place_(point, period, 1, ltune_max_(shortest, period->low));
        if (period->axis >= 0 && shortest > period->low) limits[LTUNE_QUICKEST_] = quickest;
    }
    ltune_mask_(e);
    g->most_sensors = sensors;
    for (kind = 0; kind < LTUNE_PEAKS_; kind++) g->peaks[kind].limit = limits[kind];
    within = ltune_within_limits_(g);
    ltune_unmask_(e);
    if (g->census.window == 0 || ltune_is_fitted_(e)) return within; /* a fitted table is judged by its load */
    /* One short gap may be jitter, so only the mean can show a period below the table's. */
    if (gap->known && ltune_lifted_(gap, 1) < ltune_times_(period->low, LTUNE_ONE_ - LTUNE_TOLERANCE_)) return 0;
    return within;
}

/* Fills in the point to look up, sets the groups' limits, and reports whether the proof holds for all that was measured. */
static inline int ltune_cover_(ltune_estimator *e, int64_t *point)
{
    ltune_status *s = &e->status;
    ltune_group *g;
    unsigned a;
    int within;
    ltune_mask_(e);
    e->proof.doubt = 0;
    within = !s->crowded && !e->crowded && !s->missing && e->proof.broken == 0 && !s->slow && !ltune_overfull_(e);
    ltune_unmask_(e);
    for (a = 0; a < LTUNE_MAX_AXES; a++) point[a] = e->point[a];
    ltune_place_(point, &e->sensor_scale, 1, ltune_covering_scale_(e));
    for (g = e->groups; g < e->groups + e->group_count; g++) {
        if (!ltune_is_foreign_(g) && !ltune_cover_group_(e, g, point)) {
            s->mismatch = 1;
            within = 0;
        }
        if (g->census.window != 0 && !g->readings[LTUNE_SENSORS_].known && !ltune_is_fitted_(e)) within = 0;
    }
    return within && ltune_bin_proved_at(&e->table, point);
}

#else
#define ltune_close_peaks_(e, g) ((void)0)
#define ltune_note_gap_(e, g, gap) ((void)0)
#define ltune_check_limits_(e, g, packet) ((void)0)
#endif

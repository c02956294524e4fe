/* Measuring a group's traffic. None of it depends on the table, so it outlives it. */

enum { LTUNE_PATIENCE_ = 16 }; /* estimates for which a small change of a count must last */

static inline void ltune_count_sensors_(ltune_group *g, uint32_t heard, int whole)
{
    uint64_t change;
    if (whole || g->active < heard) g->active = heard;
    if (whole) g->readings[LTUNE_SENSORS_].known = 1;
    change = ltune_distance_(g->active, g->sensors);
    if (change == 0 || change * LTUNE_ONE_ > (uint64_t)LTUNE_TOLERANCE_ * g->sensors || ++g->doubted >= LTUNE_PATIENCE_) {
        g->sensors = g->active;
        g->doubted = 0;
    }
}

static inline int ltune_update_average_(ltune_reading_ *r, ltune_mean_ *m, ltune_tally_ *fresh, uint64_t times, uint64_t over)
{
    fresh->sum = ltune_muldiv_(fresh->sum, times, over); /* from the ticks or bits that packets add */
    if (!ltune_mean_update_(m, fresh)) return 0;
    ltune_read_average_(r, m);
    return 1;
}

/* Takes over what the packets have left, and closes the census. Reports whether the count may have changed. */
static inline int ltune_collect_(ltune_estimator *e, ltune_group *g, uint64_t length, ltune_counts_ *counts)
{
    const uint32_t sensors = g->sensors, active = g->active;
    const int counted = g->readings[LTUNE_SENSORS_].known, lagging = g->lagging;
    uint32_t heard = 0;
    int whole = 0;
    ltune_mask_(e);
    *counts = g->counts;
    ltune_zero_(&g->counts, sizeof g->counts);
    /* In the background, packets of the present tick have been counted already. */
    if (g->census.window != 0) whole = ltune_census_close_(&g->census, e->mask ? e->clock.now + 1 : e->since, length, &heard);
    g->lagging = g->census.window != 0 && g->census.stretch != 0;
    ltune_unmask_(e);
    if (g->census.window != 0)
        ltune_count_sensors_(g, heard, whole);
    else
        g->active = 0;
    ltune_close_peaks_(e, g);
    g->readings[LTUNE_SENSORS_].value = g->sensors * LTUNE_ONE_;
    return sensors != g->sensors || active != g->active || counted != g->readings[LTUNE_SENSORS_].known || lagging != g->lagging;
}

/* Closes an interval of the given length. Reports whether a reading may have changed. */
static inline int ltune_meter_update_(ltune_estimator *e, ltune_group *g, uint64_t length)
{
    const uint32_t hz = e->config.hz;
    ltune_counts_ counts;
    ltune_tally_ events;
#if LTUNE_WITH_STREAMS
    const int heard = g->census.current + g->census.previous != 0;
#endif
    int changed = ltune_collect_(e, g, length, &counts);
#if LTUNE_WITH_STREAMS
    if (e->fitted && heard) {
        ltune_tally_ updates;
        updates.sum = ltune_muldiv_(length, LTUNE_ONE_, hz);
        updates.count = counts.updates;
        (void)ltune_mean_update_(&g->updates, &updates);
    }
#endif
    events.sum = ltune_muldiv_(length, ltune_max_(g->active, 1) * LTUNE_ONE_, hz);
    events.count = counts.events;
    changed |= ltune_events_update_(&g->events, &events, g->dispersion, &e->status.floods);
    if (changed) ltune_read_rate_(&g->readings[LTUNE_ED_RATE_], &g->events.mean, g->active != 0 && g->sensors != 0 ? g->sensors : 1);
    if (e->status.clock_step) counts.gap.sum = counts.gap.count = 0;
    /* A flood's events need not be like the others. */
    if (ltune_doubtful_(&g->events)) counts.size[LTUNE_ED].sum = counts.size[LTUNE_ED].count = 0;
    changed |= ltune_update_average_(&g->readings[LTUNE_PERIOD_], &g->gap, &counts.gap, 1000 * LTUNE_ONE_, hz);
    changed |= ltune_update_average_(&g->readings[LTUNE_PU_SIZE_], &g->size[LTUNE_PU], &counts.size[LTUNE_PU], LTUNE_ONE_, 1);
    changed |= ltune_update_average_(&g->readings[LTUNE_ED_SIZE_], &g->size[LTUNE_ED], &counts.size[LTUNE_ED], LTUNE_ONE_, 1);
    if (e->status.ready) ltune_misses_update_(&g->misses, &counts.outcomes, e->allowed_miss); /* before, the table has promised nothing */
    return changed;
}

/* The estimator: it measures the plant from its packets and keeps the table's setting
 * for it. NAME_estimator_init, at the end of this file, starts one. */

/* Reports whether a surge of events is too young to be believed, or has taken the plant
 * out of the table. The best l_t for such a rate gives up the updates, if it lasts. */
static inline int ltune_flooded_(const ltune_estimator *e)
{
    const ltune_group *g;
    for (g = e->groups; g < e->groups + e->group_count; g++)
        if (ltune_doubtful_(&g->events) || (g->events.surge != 0 && (e->status.outside != 0 || e->status.mismatch))) return 1;
    return 0;
}

static inline void ltune_estimate_(ltune_estimator *e)
{
    if (ltune_is_fitted_(e))
        ltune_locate_fitted_(e);
    else
        ltune_locate_and_judge_(e);
    e->status.flood = ltune_flooded_(e);
}

/* Replaces the table with one from ltune_bin_open, and keeps the measurements and the counters.
 * It may have other axes and another policy, but not other groups. Its data must stay as it is while
 * in use. After an error the old table stays, and e->culprit names the cause.
 * After changing a given value, call this with &e->table. */
static inline ltune_error ltune_estimator_follow(ltune_estimator *e, const ltune_bin *table)
{
    unsigned g;
    ltune_error error = ltune_bind_(e, table);
    if (error != LTUNE_SUCCESS) return error;
    e->status.outside = 0;
    for (g = 0; g < e->group_count; g++) e->groups[g].mismatch = 0;
    ltune_judge_cost_(e);
    if (e->status.ready) ltune_estimate_(e);
    ltune_look_up_(e, 1);
    return LTUNE_SUCCESS;
}

/* Starts an estimator on a bin file's data. A flat plant has one group, named "". After an
 * error e->culprit names the cause, and the estimator refuses every packet. */
static inline ltune_error ltune_estimator_init(ltune_estimator *e, const ltune_config *config, const void *data, size_t size,
                                               const char *const *group_names, ltune_group *groups, unsigned group_count)
{
    ltune_bin table;
    ltune_error error;
    ltune_zero_(e, sizeof *e);
    e->culprit = config->hz == 0 ? "hz" : config->interval > LTUNE_MAX_TICKS ? "interval"
               : !config->sensors && config->sensor_count != 0 ? "sensors"
               : !config->given && config->given_count != 0 ? "given"
               : !groups || group_count == 0 || group_count >= LTUNE_LONG_GAP_ ? "groups" : "";
    if (*e->culprit != 0) return LTUNE_ERR_ARGUMENT;
    if (ltune_bin_open(&table, data, size) != LTUNE_BIN_OK) return LTUNE_ERR_TABLE;
    ltune_zero_(groups, group_count * sizeof *groups);
    ltune_zero_(config->sensors, (size_t)config->sensor_count * sizeof *config->sensors);
    e->config = *config;
    e->stale = config->hz / 100; /* 10 ms */
    e->group_names = group_names;
    e->groups = groups;
    e->group_count = group_count;
    error = ltune_estimator_follow(e, &table);
    if (error != LTUNE_SUCCESS) e->group_count = 0;
    e->status.changes = 0;
    return error;
}

/* Says that the clock counts up in 8 to 32 bits. Without this call it has 32. */
static inline ltune_error ltune_estimator_clock_bits(ltune_estimator *e, unsigned bits) { return ltune_clock_width_(&e->clock, bits); }

enum { LTUNE_SETTLING_ = 10 }; /* estimates for which a step of the clock is reported, and no period measured */

static inline int ltune_due_(const ltune_estimator *e) { return e->clock.now >= e->since + e->interval; }

/* Makes the estimate that is due, if one is, and reports whether it did. Only the background mode needs this call. */
static inline int ltune_estimator_work(ltune_estimator *e)
{
    ltune_status *status = &e->status;
    uint64_t length = 0;
    uint32_t steps, miss = 0;
    int first = !status->ready, changed = first, missing = 0;
    ltune_group *g;
    ltune_mask_(e);
    if (e->group_count != 0 && ltune_due_(e)) {
        length = e->clock.now - e->since;
        /* On the packet path, whole intervals only, so that a late call does not shift the later ones. */
        if (!e->mask) length = ltune_quotient_(length, e->interval) * e->interval;
        e->since += length;
        status->crowded = e->crowded;
        e->crowded = 0;
#if LTUNE_WITH_PROOF
        if (e->proof.broken != 0) e->proof.broken--;
#endif
    }
    steps = e->clock.steps;
    ltune_unmask_(e);
    if (length == 0) return 0;

    if (e->unsettled != 0) e->unsettled--;
    if (steps != status->clock_steps) e->unsettled = LTUNE_SETTLING_;
    status->clock_steps = steps;
    status->clock_step = e->unsettled != 0;
    for (g = e->groups; g < e->groups + e->group_count; g++) {
        if (ltune_is_foreign_(g)) continue;
        changed |= ltune_meter_update_(e, g, length);
        miss = (uint32_t)ltune_max_(miss, ltune_over_(g->misses.shares, g->misses.samples));
        missing |= g->misses.alarm || ltune_ringing_(e, g);
    }
    status->miss = miss;
    status->missing = missing;
    status->ready = 1;
    ltune_update_cost_(e, length);
    if (changed || ltune_wants_proof_(e) || ltune_is_fitted_(e)) { /* seldom, in a steady plant */
        ltune_estimate_(e);
        ltune_look_up_(e, first);
    }
    return 1;
}

/* Takes the estimates off the packet path, so that no call there is long. From now on call
 * ltune_estimator_work at least once an interval, from the main loop or a task of low priority.
 * That one context also calls ltune_estimator_follow, and reads the status and the point. The
 * two functions keep the packet path out, as by masking interrupts; they are never nested. */
static inline void ltune_estimator_background(ltune_estimator *e, void (*mask)(void), void (*unmask)(void))
{
    e->unmask = unmask;
    e->mask = mask;
}

static inline uint64_t ltune_advance_(ltune_estimator *e, uint32_t reading, uint32_t slack)
{
    const uint64_t time = ltune_clock_read_(&e->clock, reading, slack);
    if (!e->mask && ltune_due_(e)) (void)ltune_estimator_work(e);
    return time;
}

/* Lets time pass, and returns the ticks after which to call again, so that silence is noticed
 * and no turn of the clock is lost. A time up to 10 ms in the past does no harm. */
static inline uint32_t ltune_estimator_advance(ltune_estimator *e, uint32_t now)
{
    if (e->group_count == 0) return LTUNE_NEVER;
    (void)ltune_advance_(e, now, e->stale);
    return (uint32_t)ltune_min_(ltune_due_(e) ? e->interval : e->since + e->interval - e->clock.now, ltune_longest_wait_(&e->clock));
}

/* How far in the past an arrival may lie. */
static inline uint32_t ltune_arrival_slack_(const ltune_estimator *e) { return e->interval > e->stale ? e->interval : e->stale; }

/* Sets the arrival on the estimator's own clock. Returns 0 for an unknown class or group. */
static inline int ltune_observe_(ltune_estimator *e, uint32_t arrival, const ltune_packet *packet, uint64_t *time)
{
    ltune_group *g;
    ltune_counts_ *counts;
    if ((packet->kind != LTUNE_PU && packet->kind != LTUNE_ED) || packet->group >= e->group_count) return 0;
    *time = ltune_advance_(e, arrival, ltune_arrival_slack_(e));
    g = &e->groups[packet->group];
    if (ltune_is_foreign_(g)) return 1;
#if LTUNE_WITH_COUNTERS
    g->counters[packet->kind].arrived++;
#endif
    counts = &g->counts;
#if LTUNE_WITH_STREAMS
    counts->updates += packet->kind == LTUNE_PU;
#endif
    counts->size[packet->kind].sum += packet->bits;
    counts->size[packet->kind].count += packet->bits != 0;
    if (packet->kind == LTUNE_ED)
        counts->events++;
    else if (!ltune_sight_(e, packet->group, packet->sensor))
        e->crowded = 1;
    ltune_check_limits_(e, g, packet);
    return 1;
}

/* Counts a packet, whose arrival may lie up to an interval in the past. It passes over those of
 * foreign groups, and fails only for an unknown class or group. */
static inline ltune_error ltune_estimator_observe(ltune_estimator *e, uint32_t arrival, const ltune_packet *packet)
{
    uint64_t time;
    return ltune_observe_(e, arrival, packet, &time) ? LTUNE_SUCCESS : LTUNE_ERR_ARGUMENT;
}

/* Counts an update that has left, and whether it was dropped, refused or late. It is the
 * source of status.miss; an ltune_adaptive does it by itself. */
static inline ltune_error ltune_estimator_observe_end(ltune_estimator *e, unsigned group, int missed)
{
    if (group >= e->group_count) return LTUNE_ERR_ARGUMENT;
    ltune_count_(e, &e->groups[group], LTUNE_PU, missed ? LTUNE_DROPPED_ : LTUNE_IN_TIME_);
    return LTUNE_SUCCESS;
}

/* Reports whether the table still describes the plant; e->status has the details. */
static inline int ltune_estimator_covered(const ltune_estimator *e)
{
    const ltune_status *s = &e->status;
    return s->outside == 0 && !s->mismatch && !s->crowded && !s->flood && !s->clock_step && !s->missing && !s->slow;
}

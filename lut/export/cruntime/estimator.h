/* The estimator: it measures the plant from its packets and keeps the table's setting
 * for it. NAME_estimator_init, at the end of this file, starts one. */

/* Unless forced, keeps a setting that is nearly the table's. */
static inline void ltune_look_up_(ltune_estimator *e, int force)
{
    ltune_answer answer = ltune_bin_lookup(&e->table, e->status.ready ? e->point : NULL);
    ltune_setting s, *old = &e->setting;
    s.lt = (uint32_t)ltune_min_(ltune_ticks_(e, (uint64_t)answer.lt_ns), e->deadline);
    s.le = e->table.defer ? (uint32_t)ltune_min_(ltune_max_(ltune_ticks_(e, (uint64_t)answer.le_ns), 1), LTUNE_MAX_TICKS) : 0;
    s.deadline = e->deadline;
    s.drop = e->drop;
    if (force ? s.lt != old->lt || s.le != old->le || s.deadline != old->deadline || s.drop != old->drop
              : ltune_distance_(s.lt, old->lt) > s.deadline / 100 || ltune_distance_(s.le, old->le) > old->le / 50) {
        *old = s;
        e->status.changes++;
    }
}

static inline void ltune_estimate_(ltune_estimator *e)
{
    int64_t lifted[LTUNE_MAX_AXES];
    unsigned was = e->status.outside, i;
    for (i = 0; i < LTUNE_MAX_AXES; i++) lifted[i] = e->point[i];
    ltune_locate_(e, lifted, 1);
    ltune_locate_(e, e->point, 0);
    e->status.outside = 0;
    e->status.mismatch = 0;
    for (i = 0; i < e->table.axes; i++) {
        ltune_reading_ r;
        r.value = (uint64_t)e->point[i];
        r.noise = ltune_distance_((uint64_t)lifted[i], r.value);
        if (ltune_outside_(&r, was >> i & 1, ltune_axis_low_(&e->table, i), ltune_axis_high_(&e->table, i),
                           e->exact >> i & 1 ? 0 : LTUNE_TOLERANCE_))
            e->status.outside |= 1u << i;
    }
    for (i = 0; i < e->group_count; i++) {
        ltune_judge_(e, &e->groups[i]);
        if (e->groups[i].mismatch != 0) e->status.mismatch = 1;
    }
}

/* Replaces the table with one from ltune_bin_open, and keeps the measurements. It may have
 * other axes and another policy, but not other groups. Its data must stay as it is while
 * in use. After an error the old table stays, and e->culprit names the cause.
 * After changing a given value, call this with &e->table. */
static inline ltune_error ltune_estimator_follow(ltune_estimator *e, const ltune_bin *table)
{
    unsigned g;
    ltune_error error = ltune_bind_(e, table);
    if (error != LTUNE_SUCCESS) return error;
    e->status.outside = 0;
    for (g = 0; g < e->group_count; g++) e->groups[g].mismatch = 0;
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
               : !groups || group_count == 0 || group_count >= 0xffff ? "groups" : "";
    if (*e->culprit != 0) return LTUNE_ERR_ARGUMENT;
    if (ltune_bin_open(&table, data, size) != LTUNE_BIN_OK) return LTUNE_ERR_TABLE;
    ltune_zero_(groups, group_count * sizeof *groups);
    ltune_zero_(config->sensors, config->sensor_count * sizeof *config->sensors);
    e->config = *config;
    e->group_names = group_names;
    e->groups = groups;
    e->group_count = group_count;
    error = ltune_estimator_follow(e, &table);
    if (error != LTUNE_SUCCESS) e->group_count = 0;
    e->status.changes = 0;
    return error;
}

static inline void ltune_close_interval_(ltune_estimator *e)
{
    /* Whole intervals only, so that a late call does not shift the later ones. */
    uint64_t length = (e->now - e->since) / e->interval * e->interval;
    int first = !e->status.ready, changed = first;
    unsigned g;
    e->since += length;
    for (g = 0; g < e->group_count; g++) changed |= ltune_meter_update_(&e->groups[g], e->since, length, e->config.hz);
    e->status.ready = 1;
    e->status.crowded = e->crowded;
    e->crowded = 0;
    if (!changed) return; /* the usual case in a steady plant */
    ltune_estimate_(e);
    ltune_look_up_(e, first);
}

/* Lets time pass, and returns the ticks until the next estimate. Call it then, so that
 * silence is noticed, and in any case once in 2^31 ticks. */
static inline uint32_t ltune_estimator_advance(ltune_estimator *e, uint32_t now)
{
    if (e->group_count == 0) return LTUNE_NEVER;
    if (!e->started) e->reading = now;
    e->started = 1;
    if (!ltune_is_stale_(now, e->reading)) {
        e->now += (uint32_t)(now - e->reading);
        e->reading = now;
    }
    if (e->now - e->since >= e->interval) ltune_close_interval_(e);
    return e->interval - (uint32_t)(e->now - e->since);
}

/* Counts a packet. Fails only for an unknown class or group. */
static inline ltune_error ltune_estimator_observe(ltune_estimator *e, uint32_t arrival, const ltune_packet *packet)
{
    ltune_group *g;
    if ((packet->kind != LTUNE_PU && packet->kind != LTUNE_ED) || packet->group >= e->group_count) return LTUNE_ERR_ARGUMENT;
    (void)ltune_estimator_advance(e, arrival);
    g = &e->groups[packet->group];
    g->size[packet->kind].fresh.sum += packet->bits;
    g->size[packet->kind].fresh.count += packet->bits != 0;
    if (packet->kind == LTUNE_ED)
        g->exposure.fresh.count++;
    else if (!ltune_sight_(e, packet->group, packet->sensor))
        e->crowded = 1;
    return LTUNE_SUCCESS;
}

/* Reports whether the table still describes the plant; e->status has the details. */
static inline int ltune_estimator_covered(const ltune_estimator *e)
{
    return e->status.outside == 0 && !e->status.mismatch && !e->status.crowded;
}

/* A scheduler whose setting comes from an estimator that sees its packets. Start both
 * members, and use the three functions below as their ltune_sched namesakes. */
typedef struct {
    ltune_sched sched;
    ltune_estimator estimator;
} ltune_adaptive;

/* A packet refused with LTUNE_ERR_FULL still counts as traffic. */
static inline ltune_error ltune_adaptive_enqueue(ltune_adaptive *a, uint32_t arrival, const ltune_packet *packet, uint32_t item)
{
    ltune_error error = ltune_estimator_observe(&a->estimator, arrival, packet);
    return error != LTUNE_SUCCESS ? error : ltune_sched_enqueue(&a->sched, arrival, packet->kind, item);
}

static inline ltune_decision ltune_adaptive_next(ltune_adaptive *a, uint32_t now)
{
    uint32_t due = ltune_estimator_advance(&a->estimator, now);
    ltune_decision d;
    a->sched.setting = a->estimator.setting;
    d = ltune_sched_next(&a->sched, now);
    if (due < d.wait) d.wait = due;
    return d;
}

static inline int ltune_adaptive_done(ltune_adaptive *a) { return ltune_sched_done(&a->sched); }

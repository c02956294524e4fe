/* Measuring a group's traffic. None of it depends on the table, so it outlives it. */

enum { LTUNE_PATIENCE_ = 16 }; /* estimates for which a small change of a count must last */

static inline void ltune_count_sensors_(ltune_group *g, uint64_t now, uint64_t length)
{
    uint64_t change;
    if (g->active < g->current + g->previous) g->active = g->current + g->previous;
    if (now - g->start >= g->window) {
        if (length > 2 * g->window) { /* nobody called, so nothing arrived, for two windows */
            g->current = g->previous = 0;
            g->start = now;
        }
        g->active = g->current + g->previous;
        g->readings[LTUNE_SENSORS_].known = 1;
        g->previous = g->current;
        g->previous_start = g->start;
        g->current = 0;
        g->start = now;
    }
    change = ltune_distance_(g->active, g->sensors);
    if (change == 0 || change * LTUNE_ONE_ > (uint64_t)LTUNE_TOLERANCE_ * g->sensors || ++g->doubted >= LTUNE_PATIENCE_) {
        g->sensors = g->active;
        g->doubted = 0;
    }
}

static inline int ltune_update_average_(ltune_reading_ *r, ltune_mean_ *m, uint64_t times, uint64_t over)
{
    m->fresh.sum = ltune_muldiv_(m->fresh.sum, times, over); /* from the ticks or bits that packets add */
    if (!ltune_mean_update_(m)) return 0;
    ltune_read_average_(r, m);
    return 1;
}

/* Closes an interval of the given length at now. Reports whether a reading may have changed. */
static inline int ltune_meter_update_(ltune_group *g, uint64_t now, uint64_t length, uint32_t hz)
{
    const uint32_t sensors = g->sensors, active = g->active;
    const int counted = g->readings[LTUNE_SENSORS_].known;
    int changed;
    if (g->window != 0)
        ltune_count_sensors_(g, now, length);
    else
        g->active = 0;
    changed = sensors != g->sensors || active != g->active || counted != g->readings[LTUNE_SENSORS_].known;
    g->readings[LTUNE_SENSORS_].value = g->sensors * LTUNE_ONE_;
    g->exposure.fresh.sum = ltune_muldiv_(length, ltune_max_(g->active, 1) * LTUNE_ONE_, hz);
    ltune_thin_(&g->bursts, &g->exposure.fresh);
    changed |= ltune_mean_update_(&g->exposure);
    if (changed) ltune_read_rate_(&g->readings[LTUNE_ED_RATE_], &g->exposure, g->active != 0 && g->sensors != 0 ? g->sensors : 1);
    changed |= ltune_update_average_(&g->readings[LTUNE_PERIOD_], &g->gap, 1000 * LTUNE_ONE_, hz);
    changed |= ltune_update_average_(&g->readings[LTUNE_PU_SIZE_], &g->size[LTUNE_PU], LTUNE_ONE_, 1);
    changed |= ltune_update_average_(&g->readings[LTUNE_ED_SIZE_], &g->size[LTUNE_ED], LTUNE_ONE_, 1);
    return changed;
}

/* A slot keeps the low 48 bits of the time. */
static inline uint64_t ltune_last_heard_(const ltune_sensor *s, uint64_t now)
{
    return now - ((now - ((uint64_t)s->last_high << 32 | s->last_low)) & UINT64_C(0xffffffffffff));
}

static inline void ltune_stamp_(ltune_sensor *s, uint64_t now)
{
    s->last_low = (uint32_t)now;
    s->last_high = (uint16_t)(now >> 32);
}

static inline void ltune_hear_again_(ltune_group *g, uint64_t last, uint64_t now)
{
    if (last < g->start) {
        g->current++;
        if (last < g->previous_start) return; /* it had gone; the silence was not a period */
        if (g->previous != 0) g->previous--;
    }
    g->gap.fresh.sum += now - last;
    g->gap.fresh.count++;
}

/* Records a sensor's update. Returns 0 if no slot is free for the sensor. */
static inline int ltune_sight_(ltune_estimator *e, unsigned group, uint32_t id)
{
    const uint32_t slots = e->config.sensor_count, hash = (id + ((uint32_t)group << 20)) * UINT32_C(0x9e3779b1);
    uint32_t i = (uint32_t)((uint64_t)hash * slots >> 32), tries;
    ltune_sensor *vacant = NULL;
    for (tries = 0; tries < slots; tries++) {
        ltune_sensor *s = &e->config.sensors[i];
        if (s->group == group + 1 && s->id == id) {
            ltune_hear_again_(&e->groups[group], ltune_last_heard_(s, e->now), e->now);
            ltune_stamp_(s, e->now);
            return 1;
        }
        if (!vacant && (s->group == 0 || ltune_last_heard_(s, e->now) < e->groups[s->group - 1].previous_start)) vacant = s;
        if (s->group == 0) break;
        if (++i == slots) i = 0;
    }
    if (!vacant) return 0;
    vacant->id = id;
    vacant->group = (uint16_t)(group + 1);
    ltune_stamp_(vacant, e->now);
    e->groups[group].current++;
    return 1;
}

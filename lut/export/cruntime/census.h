/* Counting a group's sensors. */

enum {
    LTUNE_LAGGARD_GAPS_ = 2,  /* gaps in a row, each longer than a window, that make a laggard; one may be an outage */
    LTUNE_QUICK_PROBES_ = 18, /* slots that a search tries in growing steps; in a half-empty table that nearly always does */
    LTUNE_TOLERATED_ = 20     /* one sensor in so many may lag without stretching the window */
};

/* Ends an interval. Sets the active sensors, and reports whether a window has ended too. */
static inline int ltune_census_close_(ltune_census_ *c, uint64_t now, uint64_t length, uint32_t *heard)
{
    uint64_t window;
    *heard = c->current + c->previous;
    if (c->laggards * LTUNE_TOLERATED_ <= *heard)
        c->stretch = 0;
    else if (c->lag_count != 0)
        c->stretch = 2 * ltune_quotient_(c->lag_sum, c->lag_count);
    window = ltune_max_(c->window, c->stretch);
    if (now - c->start < window) return 0;
    if (c->lag_count == 0) c->stretch = 0;
    if (length > 2 * window) { /* nobody called, so nothing arrived, for two windows */
        *heard = c->current = 0;
        c->start = now;
    }
    c->previous = c->current;
    c->previous_start = c->start;
    c->start = now;
    c->lag_sum = c->lag_count = c->current = 0;
    return 1;
}

/* A slot keeps the low 48 bits of the time, which may be one tick ahead of the clock. */
static inline uint64_t ltune_last_heard_(const ltune_sensor *s, uint64_t now)
{
    return now + 1 - ((now + 1 - ((uint64_t)s->last_high << 32 | s->last_low)) & UINT64_C(0xffffffffffff));
}

static inline unsigned ltune_group_key_(const ltune_sensor *s) { return s->group % LTUNE_LONG_GAP_; }
static inline int ltune_lags_(const ltune_sensor *s) { return s->group >= LTUNE_LAGGARD_GAPS_ * (unsigned)LTUNE_LONG_GAP_; }

static inline void ltune_forget_lag_(ltune_census_ *c, ltune_sensor *s)
{
    if (ltune_lags_(s)) c->laggards--;
    s->group = (uint16_t)ltune_group_key_(s);
}

static inline void ltune_hear_again_(const ltune_estimator *e, ltune_group *g, ltune_sensor *s, uint64_t now)
{
    ltune_census_ *c = &g->census;
    const uint64_t last = ltune_last_heard_(s, now);
    const int gone = last < c->previous_start; /* then the silence was not a period */
    if (last < c->start) {
        c->current++;
        if (!gone && c->previous != 0) c->previous--;
    }
    if (now - last <= c->window || c->window == 0) {
        ltune_forget_lag_(c, s);
    } else if (!ltune_lags_(s)) {
        s->group = (uint16_t)(s->group + LTUNE_LONG_GAP_);
        if (ltune_lags_(s)) c->laggards++;
    }
    if (ltune_lags_(s)) {
        c->lag_sum += now - last;
        c->lag_count++;
    }
    if (!gone) {
        g->counts.gap.sum += now - last;
        g->counts.gap.count++;
        ltune_note_gap_(e, g, now - last);
    }
    (void)e;
}

/* Returns the sensor's slot, else one that is free for it, else null. In the background
 * mode it does not go on to try every slot, which would take too long. */
static inline ltune_sensor *ltune_find_sensor_(const ltune_estimator *e, unsigned group, uint32_t id)
{
    const uint32_t slots = e->config.sensor_count, hash = (id + ((uint32_t)group << 20)) * UINT32_C(0x9e3779b1);
    const uint32_t quick = slots < LTUNE_QUICK_PROBES_ ? slots : (uint32_t)LTUNE_QUICK_PROBES_, most = e->mask ? quick : quick + slots;
    uint32_t i = (uint32_t)((uint64_t)hash * slots >> 32), tries;
    ltune_sensor *vacant = NULL;
    for (tries = 1; tries <= most; tries++) {
        ltune_sensor *s = &e->config.sensors[i];
        const unsigned key = ltune_group_key_(s);
        if (key == 0) return vacant ? vacant : s;
        if (s->id == id && key == group + 1) return s;
        if (!vacant && ltune_last_heard_(s, e->clock.now) < e->groups[key - 1].census.previous_start) vacant = s;
        i += tries < quick ? tries : 1;
        if (i >= slots) i -= slots;
    }
    return vacant;
}

/* Records a sensor's update. Returns 0 if no slot is free for the sensor. */
static inline int ltune_sight_(ltune_estimator *e, unsigned group, uint32_t id)
{
    ltune_group *g = &e->groups[group];
    ltune_sensor *s = ltune_find_sensor_(e, group, id);
    const uint64_t now = ltune_max_(e->clock.now, g->census.start);
    if (!s) return 0;
    if (s->id == id && ltune_group_key_(s) == group + 1) {
        ltune_hear_again_(e, g, s, now);
    } else {
        if (s->group != 0) ltune_forget_lag_(&e->groups[ltune_group_key_(s) - 1].census, s);
        s->id = id;
        s->group = (uint16_t)(group + 1);
        g->census.current++;
    }
    s->last_low = (uint32_t)now;
    s->last_high = (uint16_t)(now >> 32);
    return 1;
}

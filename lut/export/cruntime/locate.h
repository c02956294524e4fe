/* Finding the point whose plant is most like the measured one. With lift, every
 * reading is raised by its noise. */

static inline uint64_t ltune_lifted_(const ltune_reading_ *r, int lift) { return lift ? ltune_add_(r->value, r->noise) : r->value; }
static inline uint64_t ltune_guess_(const ltune_term_ *t) { return (t->low + t->high) / 2; }
static inline uint64_t ltune_clamp_(const ltune_term_ *t, uint64_t x) { return ltune_min_(ltune_max_(x, t->low), t->high); }
static inline uint64_t ltune_at_(const int64_t *point, const ltune_term_ *t) { return t->axis >= 0 ? (uint64_t)point[t->axis] : t->low; }

/* Sets the term's axis, if it has one, to the value if that is known, else to the middle. */
static inline void ltune_place_(int64_t *point, const ltune_term_ *t, int known, uint64_t value)
{
    if (t->axis >= 0) point[t->axis] = (int64_t)(known ? value : ltune_guess_(t));
}

/* Finds the factor in "measured = factor * weight * term", over several groups. */
typedef struct {
    uint64_t measured, expected; /* sums over the groups whose term is known */
    uint64_t at_least, at_most;  /* the factors that keep the other groups' terms in range */
} ltune_fit_;

static inline void ltune_fit_add_(ltune_fit_ *f, const ltune_term_ *t, uint64_t measured, uint64_t weight)
{
    if (t->axis < 0) {
        f->measured = ltune_add_(f->measured, measured);
        f->expected = ltune_add_(f->expected, ltune_times_(weight, t->low));
    } else if (t->high != 0) {
        f->at_least = ltune_max_(f->at_least, ltune_over_(measured, ltune_times_(weight, t->high)));
        if (t->low != 0) f->at_most = ltune_min_(f->at_most, ltune_over_(measured, ltune_times_(weight, t->low)));
    }
}

/* Where no known term pins the scale, all values describe the same plant, and the one nearest to 1 is taken. */
static inline uint64_t ltune_fit_solve_(const ltune_fit_ *f, int64_t *point, const ltune_term_ *scale)
{
    ltune_place_(point, scale, 1, f->expected != 0 ? ltune_over_(f->measured, f->expected)
                                                   : ltune_clamp_(scale, ltune_max_(f->at_most, f->at_least)));
    return ltune_at_(point, scale);
}

/* A quiet sensor that sends events only cannot be counted, but only its group's whole
 * rate matters: this is the count that gives it. */
static inline uint64_t ltune_event_sensors_(const ltune_estimator *e, const ltune_group *g, uint64_t scale, int lift)
{
    const ltune_term_ *count = &g->terms[LTUNE_SENSORS_], *rate = &g->terms[LTUNE_ED_RATE_];
    const ltune_reading_ *r = &g->readings[LTUNE_ED_RATE_];
    uint64_t each = ltune_times_(ltune_times_(ltune_guess_(rate), ltune_clamp_(&e->rate_scale, LTUNE_ONE_)), scale);
    if (!r->known || each == 0) return ltune_guess_(count);
    if (rate->axis >= 0 || e->rate_scale.axis >= 0) return ltune_clamp_(count, ltune_over_(r->value, each)); /* that axis takes up the rest */
    return ltune_over_(ltune_lifted_(r, lift), each);
}

static inline uint64_t ltune_locate_sensor_scale_(const ltune_estimator *e, int64_t *point, int lift)
{
    ltune_fit_ fit = {0, 0, 0, LTUNE_ONE_};
    const ltune_group *g, *end = e->groups + e->group_count;
    for (g = e->groups; g < end; g++)
        if (g->census.window != 0 && g->readings[LTUNE_SENSORS_].known)
            ltune_fit_add_(&fit, &g->terms[LTUNE_SENSORS_], g->readings[LTUNE_SENSORS_].value, LTUNE_ONE_);
    /* Without a group to count, and without an axis for the rate, only the events tell the scale. */
    if (fit.expected == 0 && e->rate_scale.axis < 0)
        for (g = e->groups; g < end; g++)
            if (g->census.window == 0 && g->readings[LTUNE_ED_RATE_].known && g->terms[LTUNE_SENSORS_].axis < 0 && g->terms[LTUNE_ED_RATE_].axis < 0)
                ltune_fit_add_(&fit, &g->terms[LTUNE_SENSORS_], ltune_lifted_(&g->readings[LTUNE_ED_RATE_], lift),
                               ltune_times_(g->terms[LTUNE_ED_RATE_].low, e->rate_scale.low));
    return ltune_fit_solve_(&fit, point, &e->sensor_scale);
}

static inline void ltune_locate_sensors_(ltune_estimator *e, int64_t *point, int lift)
{
    uint64_t scale = ltune_locate_sensor_scale_(e, point, lift);
    ltune_group *g;
    for (g = e->groups; g < e->groups + e->group_count; g++) {
        const ltune_term_ *t = &g->terms[LTUNE_SENSORS_];
        const ltune_reading_ *r = &g->readings[LTUNE_SENSORS_];
        if (g->census.window == 0)
            ltune_place_(point, t, scale != 0, ltune_event_sensors_(e, g, scale, lift));
        else
            ltune_place_(point, t, scale != 0 && r->known, ltune_over_(r->value, scale));
        g->count = ltune_times_(ltune_at_(point, t), scale);
        if (t->axis < 0) g->count = ltune_divide_(g->count, LTUNE_ONE) * LTUNE_ONE_;
    }
}

static inline void ltune_locate_(ltune_estimator *e, int64_t *point, int lift)
{
    ltune_fit_ fit = {0, 0, 0, LTUNE_ONE_};
    const ltune_group *g, *end = e->groups + e->group_count;
    uint64_t scale;
    unsigned q;
    ltune_locate_sensors_(e, point, lift);
    for (g = e->groups; g < end; g++)
        if (g->readings[LTUNE_ED_RATE_].known && g->count != 0)
            ltune_fit_add_(&fit, &g->terms[LTUNE_ED_RATE_], ltune_lifted_(&g->readings[LTUNE_ED_RATE_], lift), g->count);
    scale = ltune_fit_solve_(&fit, point, &e->rate_scale);
    for (g = e->groups; g < end; g++)
        for (q = LTUNE_PERIOD_; q < LTUNE_QUANTITIES_; q++) {
            uint64_t divisor = q == LTUNE_ED_RATE_ ? ltune_times_(g->count, scale) : LTUNE_ONE_;
            if (g->terms[q].axis >= 0)
                ltune_place_(point, &g->terms[q], g->readings[q].known && divisor != 0, ltune_over_(ltune_lifted_(&g->readings[q], lift), divisor));
        }
}

/* Notes where a group's traffic is unlike the plant at the estimator's point. */
static inline void ltune_judge_(const ltune_estimator *e, ltune_group *g)
{
    const uint32_t slack = 200000;
    unsigned found = g->lagging ? 1u << LTUNE_PERIOD_ : 0, q;
    for (q = 0; q < LTUNE_QUANTITIES_; q++) {
        uint64_t expected = q == LTUNE_SENSORS_ ? g->count : ltune_at_(e->point, &g->terms[q]);
        if (!g->readings[q].known || (q == LTUNE_SENSORS_ && g->census.window == 0)) continue;
        if (q == LTUNE_ED_RATE_) expected = ltune_times_(ltune_times_(expected, g->count), ltune_at_(e->point, &e->rate_scale));
        if (ltune_outside_(&g->readings[q], (unsigned)g->mismatch >> q & 1, expected, expected, slack)) found |= 1u << q;
    }
    g->mismatch = (uint8_t)found;
}

/* Sets the point, and judges whether the table covers it. */
static inline void ltune_locate_and_judge_(ltune_estimator *e)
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

/* Tying a table's parameters to what the meters measure. */

static inline const char *ltune_quantity_name_(unsigned q)
{
    static const char names[LTUNE_QUANTITIES_][8] = {"sensors", "period", "ed_rate", "pu_size", "ed_size"};
    return names[q];
}

/* Returns what follows "group." in name, or null if it belongs to another group. "" is the group of the plant's own. */
static inline const char *ltune_field_of_(const char *name, const char *group)
{
    const char *c = name;
    while (*c != 0 && *c != '.') c++;
    if (*c == 0) return *group == 0 ? name : NULL;
    for (; name != c && *name == *group; name++) group++;
    return name == c && *group == 0 ? c + 1 : NULL;
}

static inline int ltune_is_named_(const char *name, const char *group, const char *field)
{
    name = ltune_field_of_(name, group);
    return name && ltune_bin_same(name, field);
}

/* Reads a fixed value's text, such as "50 ms", "2.5e-05/ms", "none" or "true". "period" is LTUNE_HUGE_. */
static inline uint64_t ltune_parse_(const char *text)
{
    uint64_t value = 0;
    int exponent = 6, fraction = 0;
    if (ltune_bin_same(text, "true")) return LTUNE_ONE_;
    if (ltune_bin_same(text, "period")) return LTUNE_HUGE_;
    for (; (*text >= '0' && *text <= '9') || *text == '.'; text++) {
        if (*text == '.') {
            fraction = 1;
        } else if (value < LTUNE_HUGE_ / 10 && exponent > -99) {
            value = value * 10 + (uint64_t)(*text - '0');
            exponent -= fraction;
        }
    }
    if (text[0] == 'e' && (text[1] == '-' || text[1] == '+')) {
        int sign = text[1] == '-' ? -1 : 1, power = 0;
        for (text += 2; *text >= '0' && *text <= '9' && power < 999; text++) power = power * 10 + (*text - '0');
        exponent += sign * power;
    }
    if (*text == '/') exponent += 6;
    for (; exponent > 0; exponent--) value = value < LTUNE_HUGE_ / 10 ? value * 10 : LTUNE_HUGE_;
    for (; exponent < 0; exponent++) value = ltune_quotient_(value + (exponent == -1 ? 5 : 0), 10);
    return value;
}

static inline const ltune_given *ltune_find_given_(const ltune_estimator *e, const char *name)
{
    unsigned i;
    for (i = 0; i < e->config.given_count; i++)
        if (ltune_bin_same(e->config.given[i].name, name)) return &e->config.given[i];
    return NULL;
}

/* The table's text is its name, and then a pair for each axis and each fixed parameter. */
static inline const char *ltune_first_parameter_(const ltune_bin *table) { return ltune_bin_skip(table->name, 1); }

/* Returns 0, and names the culprit, if the table lacks the parameter. */
static inline int ltune_find_term_(ltune_estimator *e, const ltune_bin *table, const char *group, const char *field, ltune_term_ *t)
{
    const char *name = ltune_first_parameter_(table);
    unsigned i;
    for (i = 0; i < table->axes + table->fixed_count; i++, name = ltune_bin_skip(name, 2)) {
        const ltune_given *given;
        if (!ltune_is_named_(name, group, field)) continue;
        given = ltune_find_given_(e, name);
        t->axis = -1;
        if (i >= table->axes) {
            t->low = t->high = ltune_parse_(ltune_bin_skip(name, 1));
        } else if (given) {
            t->low = t->high = (uint64_t)given->value;
        } else {
            t->axis = (int)i;
            t->low = ltune_axis_low_(table, i);
            t->high = ltune_axis_high_(table, i);
        }
        return 1;
    }
    e->culprit = *group != 0 ? group : field;
    return 0;
}

/* Returns a parameter that traffic does not reveal, or 0 if the table leaves it out. */
static inline uint64_t ltune_optional_(ltune_estimator *e, const ltune_bin *table, const char *group, const char *field)
{
    const char *culprit = e->culprit;
    ltune_term_ t = {0, 0, -1};
    (void)ltune_find_term_(e, table, group, field, &t);
    e->culprit = culprit;
    return t.low;
}

/* Reports whether others send a group's packets. A table states that only where it is so. */
static inline int ltune_states_foreign_(const ltune_bin *table, const char *group)
{
    const char *name = ltune_first_parameter_(table);
    unsigned i;
    for (i = 0; i < table->axes + table->fixed_count; i++, name = ltune_bin_skip(name, 2))
        if (ltune_is_named_(name, group, "foreign")) return 1;
    return 0;
}

/* Returns the inflection of a group's events, or 0 if that is the plant's. */
static inline uint64_t ltune_own_inflection_(ltune_estimator *e, const ltune_bin *table, const char *group)
{
    uint64_t own = 0;
    if (*group == 0 || *(table->grid - LTUNE_B_GRID + LTUNE_B_VERSION) < 3) return 0;
    if (ltune_optional_(e, table, group, "period") == 0) own = ltune_optional_(e, table, group, "deadline");
    return own != 0 && own != LTUNE_HUGE_ ? own : ltune_optional_(e, table, group, "ed_inflection");
}

/* Reports whether the table needs a part that is not compiled in. */
static inline int ltune_lacks_part_(ltune_estimator *e, const ltune_bin *table)
{
    const unsigned lacking = (LTUNE_WITH_PACED ? 0u : (unsigned)LTUNE_T_PACED) | (LTUNE_WITH_PROOF ? 0u : (unsigned)LTUNE_T_PROVED) |
                             (LTUNE_WITH_CLASSES ? 0u : (unsigned)LTUNE_T_CLASSES) | (LTUNE_WITH_FOREIGN ? 0u : (unsigned)LTUNE_T_FOREIGN) |
                             (LTUNE_WITH_TX_QUEUE > 1 ? 0u : (unsigned)LTUNE_T_TX_QUEUE);
    return (ltune_bin_trait(table, LTUNE_T_FLAGS, 8) & lacking) != 0 ||
           (LTUNE_WITH_TX_QUEUE > 1 && ltune_optional_(e, table, "", "tx_queue") > LTUNE_WITH_TX_QUEUE * LTUNE_ONE_);
}

static inline ltune_error ltune_check_given_(ltune_estimator *e, const ltune_bin *table)
{
    unsigned i;
    for (i = 0; i < e->config.given_count; i++) {
        const ltune_given *given = &e->config.given[i];
        const char *fixed = ltune_bin_find_fixed(table, given->name);
        e->culprit = given->name;
        if (given->value < 0 || ltune_find_given_(e, given->name) != given) return LTUNE_ERR_ARGUMENT;
        if (!fixed && ltune_bin_find_axis(table, given->name) < 0) return LTUNE_ERR_ARGUMENT;
        if (fixed && ltune_distance_(ltune_parse_(fixed), (uint64_t)given->value) > 1) return LTUNE_ERR_TABLE;
    }
    return LTUNE_SUCCESS;
}

static inline int ltune_measurable_(const char *field)
{
    unsigned q;
    for (q = 0; q < LTUNE_QUANTITIES_; q++)
        if (ltune_bin_same(field, ltune_quantity_name_(q))) return 1;
    return ltune_bin_same(field, "sensor_scale") || ltune_bin_same(field, "ed_rate_scale");
}

/* Every parameter must belong to a known group, and every axis be measurable or given. */
static inline ltune_error ltune_check_parameters_(ltune_estimator *e, const ltune_bin *table)
{
    const char *name = ltune_first_parameter_(table);
    unsigned i, g;
    for (i = 0; i < table->axes + table->fixed_count; i++, name = ltune_bin_skip(name, 2)) {
        const char *field = ltune_field_of_(name, "");
        for (g = 0; !field && g < e->group_count; g++) field = ltune_field_of_(name, e->group_names[g]);
        e->culprit = name;
        if (!field) return LTUNE_ERR_TABLE;
        if (i >= table->axes || ltune_find_given_(e, name)) continue;
        if (!ltune_measurable_(field)) return LTUNE_ERR_UNSET;
        if (LTUNE_WITH_FOREIGN && g != 0 && ltune_states_foreign_(table, e->group_names[g - 1])) return LTUNE_ERR_UNSET;
    }
    return LTUNE_SUCCESS;
}

/* Finds the terms of the groups and the scales. Without keep, it only checks that they are there. */
static inline int ltune_find_terms_(ltune_estimator *e, const ltune_bin *table, int keep)
{
    ltune_term_ scratch;
    unsigned g, q;
    for (g = 0; g < e->group_count; g++)
        for (q = 0; q < LTUNE_QUANTITIES_; q++)
            if (!ltune_find_term_(e, table, e->group_names[g], ltune_quantity_name_(q), keep ? &e->groups[g].terms[q] : &scratch)) return 0;
    return ltune_find_term_(e, table, "", "sensor_scale", keep ? &e->sensor_scale : &scratch) &&
           ltune_find_term_(e, table, "", "ed_rate_scale", keep ? &e->rate_scale : &scratch);
}

/* Two periods, or 0 for a group that sends no updates to the scheduler. */
static inline uint64_t ltune_window_(const ltune_estimator *e, const ltune_group *g)
{
    const uint64_t period = g->terms[LTUNE_PERIOD_].high;
    return period == 0 || ltune_is_foreign_(g) ? 0 : 2 * ltune_max_(ltune_min_(ltune_ticks_(e, period), LTUNE_HUGE_ / 4), 1);
}

static inline void ltune_choose_windows_(ltune_estimator *e)
{
    const uint32_t second = e->config.hz;
    uint64_t interval = ltune_min_(second, LTUNE_MAX_TICKS);
    ltune_group *g, *end = e->groups + e->group_count;
    for (g = e->groups; g < end; g++) {
        if (g->terms[LTUNE_PERIOD_].high == 0 || ltune_is_foreign_(g)) continue;
        interval = ltune_min_(interval, ltune_max_(ltune_window_(e, g), second / 20));
        if (g->terms[LTUNE_SENSORS_].axis >= 0) e->exact |= 1u << g->terms[LTUNE_SENSORS_].axis;
    }
    if (e->config.interval != 0) interval = e->config.interval;
    for (g = e->groups; g < end; g++) {
        const uint64_t window = ltune_window_(e, g);
        ltune_mask_(e);
        e->interval = (uint32_t)interval;
        g->census.window = window == 0 ? 0 : ltune_max_(window, interval);
        ltune_unmask_(e);
    }
}

static inline int ltune_clock_holds_(const ltune_estimator *e, uint64_t ns)
{
    const uint64_t ticks = ltune_ticks_(e, ns);
    return ticks != 0 && ticks <= LTUNE_MAX_TICKS;
}

/* Finds the groups' deadlines and bursts. Without keep, it only checks that the clock can hold the deadlines. */
static inline int ltune_find_extras_(ltune_estimator *e, const ltune_bin *table, uint64_t plant_deadline, int keep)
{
    unsigned i;
    for (i = 0; i < e->group_count; i++) {
        const char *name = e->group_names[i];
        const uint64_t burst = ltune_max_(ltune_optional_(e, table, name, "ed_burst"), LTUNE_ONE_);
        uint64_t own = ltune_optional_(e, table, name, "deadline");
        ltune_term_ period = {0, 0, -1};
        (void)ltune_find_term_(e, table, name, "period", &period);
        if (own == 0 || (own == LTUNE_HUGE_ && period.high == 0)) own = plant_deadline;
        e->culprit = name;
        if (own == LTUNE_HUGE_ ? !ltune_clock_holds_(e, period.low) || !ltune_clock_holds_(e, period.high) : !ltune_clock_holds_(e, own)) return 0;
        if (!keep) continue;
        e->groups[i].deadline = own == LTUNE_HUGE_ ? LTUNE_OWN_PERIOD_ : (uint32_t)ltune_ticks_(e, own);
        e->groups[i].dispersion = (uint32_t)ltune_quotient_(2 * burst, LTUNE_ONE) - 1; /* for geometric lengths */
    }
    return 1;
}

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

/* Reads a fixed value's text, such as "50 ms", "2.5e-05/ms", "none" or "true". */
static inline uint64_t ltune_parse_(const char *text)
{
    uint64_t value = 0;
    int exponent = 6, fraction = 0;
    if (ltune_bin_same(text, "true")) return LTUNE_ONE_;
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
    for (; exponent < 0; exponent++) value = (value + (exponent == -1 ? 5 : 0)) / 10;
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
        if (i < table->axes && !ltune_measurable_(field) && !ltune_find_given_(e, name)) return LTUNE_ERR_UNSET;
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

static inline void ltune_choose_windows_(ltune_estimator *e)
{
    const uint32_t second = e->config.hz;
    uint64_t interval = ltune_min_(second, LTUNE_MAX_TICKS);
    unsigned i;
    for (i = 0; i < e->group_count; i++) {
        ltune_group *g = &e->groups[i];
        g->window = 0;
        if (g->terms[LTUNE_PERIOD_].high == 0) continue;
        g->window = 2 * ltune_max_(ltune_min_(ltune_ticks_(e, g->terms[LTUNE_PERIOD_].high), LTUNE_HUGE_ / 4), 1);
        interval = ltune_min_(interval, ltune_max_(g->window, second / 20));
        if (g->terms[LTUNE_SENSORS_].axis >= 0) e->exact |= 1u << g->terms[LTUNE_SENSORS_].axis;
    }
    e->interval = e->config.interval != 0 ? e->config.interval : (uint32_t)interval;
    for (i = 0; i < e->group_count; i++)
        if (e->groups[i].window != 0) e->groups[i].window = ltune_max_(e->groups[i].window, e->interval);
}

/* Takes the table in, or changes nothing but the culprit. */
static inline ltune_error ltune_bind_(ltune_estimator *e, const ltune_bin *table)
{
    ltune_term_ deadline, drop;
    uint64_t ticks;
    unsigned a;
    ltune_error error = ltune_check_given_(e, table);
    if (error == LTUNE_SUCCESS) error = ltune_check_parameters_(e, table);
    if (error != LTUNE_SUCCESS) return error;
    if (!ltune_find_terms_(e, table, 0) || !ltune_find_term_(e, table, "", "deadline", &deadline) ||
        !ltune_find_term_(e, table, "", "drop", &drop))
        return LTUNE_ERR_TABLE;
    ticks = ltune_ticks_(e, deadline.low);
    e->culprit = "deadline";
    if (ticks == 0 || ticks > LTUNE_MAX_TICKS) return LTUNE_ERR_CLOCK;
    e->culprit = "le";
    if (ltune_ticks_(e, (uint64_t)ltune_bin_lookup(table, NULL).le_ns) > LTUNE_MAX_TICKS) return LTUNE_ERR_CLOCK;

    e->culprit = "";
    e->table = *table;
    e->deadline = (uint32_t)ticks;
    e->drop = drop.low != 0;
    e->exact = 0;
    for (a = 0; a < table->axes; a++) {
        const ltune_given *given = ltune_find_given_(e, ltune_bin_axis_name(table, a));
        e->point[a] = given ? given->value : (int64_t)((ltune_axis_low_(table, a) + ltune_axis_high_(table, a)) / 2);
        if (given) e->exact |= 1u << a;
    }
    (void)ltune_find_terms_(e, table, 1);
    ltune_choose_windows_(e);
    return LTUNE_SUCCESS;
}

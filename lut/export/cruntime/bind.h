/* Taking a table in. */

#if LTUNE_WITH_CLASSES || LTUNE_WITH_COUNTERS
static inline uint32_t ltune_inflection_(ltune_estimator *e, const char *group)
{
    uint64_t ns = ltune_own_inflection_(e, &e->table, group);
    if (ns == 0) ns = ltune_optional_(e, &e->table, "", "ed_inflection");
    return (uint32_t)ltune_min_(ltune_max_(ltune_ticks_(e, ns), 1), LTUNE_MAX_TICKS);
}
#endif

/* Reads what the optional parts need of the table. */
static inline void ltune_bind_parts_(ltune_estimator *e)
{
    unsigned g;
#if LTUNE_WITH_STREAMS
    e->fitted = e->stream_count != 0;
    for (g = 0; g < e->group_count * LTUNE_QUANTITIES_; g++)
        if (e->groups[g / LTUNE_QUANTITIES_].terms[g % LTUNE_QUANTITIES_].axis >= 0) e->fitted = 0;
#endif
    for (g = 0; g < e->group_count; g++) {
#if LTUNE_WITH_FOREIGN
        e->groups[g].foreign = ltune_states_foreign_(&e->table, e->group_names[g]);
#endif
#if LTUNE_WITH_CLASSES || LTUNE_WITH_COUNTERS
        e->groups[g].inflection = ltune_inflection_(e, e->group_names[g]);
#endif
#if LTUNE_WITH_STREAMS
        e->groups[g].period = (uint32_t)ltune_min_(ltune_ticks_(e, e->groups[g].terms[LTUNE_PERIOD_].low), LTUNE_MAX_TICKS);
#endif
    }
#if LTUNE_WITH_CLASSES
    e->inflection = ltune_inflection_(e, "");
#endif
#if LTUNE_WITH_TX_QUEUE
    e->tx_queue = (uint32_t)ltune_max_(ltune_divide_(ltune_optional_(e, &e->table, "", "tx_queue"), LTUNE_ONE), 1);
    e->scan = (uint32_t)ltune_min_(ltune_ticks_(e, ltune_optional_(e, &e->table, "", "scan")), LTUNE_NEVER);
#endif
#if LTUNE_WITH_PROOF
    e->proof.wanted = (uint8_t)ltune_bin_is_proved(&e->table);
#endif
    ltune_bind_service_(e);
}

/* Takes the table in, or changes nothing but the culprit. */
static inline ltune_error ltune_bind_(ltune_estimator *e, const ltune_bin *table)
{
    ltune_term_ deadline, drop;
    unsigned a;
    ltune_error error = ltune_check_given_(e, table);
    if (error == LTUNE_SUCCESS) error = ltune_check_parameters_(e, table);
    if (error != LTUNE_SUCCESS) return error;
    e->culprit = "LTUNE_WITH_ALL";
    if (ltune_lacks_part_(e, table)) return LTUNE_ERR_TABLE;
    if (!ltune_find_terms_(e, table, 0) || !ltune_find_term_(e, table, "", "deadline", &deadline) ||
        !ltune_find_term_(e, table, "", "drop", &drop))
        return LTUNE_ERR_TABLE;
    e->culprit = "deadline";
    if (!ltune_clock_holds_(e, deadline.low) || !ltune_find_extras_(e, table, deadline.low, 0)) return LTUNE_ERR_CLOCK;
    e->culprit = "le";
    if (ltune_ticks_(e, (uint64_t)ltune_bin_lookup(table, NULL).le_ns) > LTUNE_MAX_TICKS) return LTUNE_ERR_CLOCK;

    ltune_bind_streams_(e, table);
    e->deadline = (uint32_t)ltune_ticks_(e, deadline.low);
    e->drop = drop.low != 0;
    e->exact = 0;
    for (a = 0; a < table->axes; a++) {
        const ltune_given *given = ltune_find_given_(e, ltune_bin_axis_name(table, a));
        e->point[a] = given ? given->value : (int64_t)((ltune_axis_low_(table, a) + ltune_axis_high_(table, a)) / 2);
        if (given) e->exact |= 1u << a;
    }
    (void)ltune_find_terms_(e, table, 1);
    (void)ltune_find_extras_(e, table, deadline.low, 1);
    ltune_bind_parts_(e);
    ltune_choose_windows_(e);
    e->culprit = "";
    return LTUNE_SUCCESS;
}

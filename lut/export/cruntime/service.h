/* What the table assumes of service times, and with LTUNE_WITH_COUNTERS what they really are. */
#if LTUNE_WITH_SERVICE_

/* Converts ns over a divisor to fine ticks. It rounds up, so that whole ticks stay whole. */
static inline uint64_t ltune_fine_(const ltune_estimator *e, uint64_t ns, uint64_t divisor, uint64_t most)
{
    const uint64_t fine = ltune_muldiv_(ltune_muldiv_(ns, e->config.hz * LTUNE_FINE_TICK_, 1000 * LTUNE_ONE_), LTUNE_ONE_, divisor);
    return ltune_min_(fine != 0 ? fine + fine / (100 * LTUNE_ONE_) + 1 : 0, most);
}

/* Returns the mean service time of a packet, in fine ticks. */
static inline uint64_t ltune_mean_service_(const ltune_estimator *e, ltune_class kind, uint32_t bits)
{
    const uint32_t most_bits = 0x7fffff;
    return e->service.fixed[kind] + (bits < most_bits ? bits : most_bits) * e->service.per_bit[kind];
}

static inline uint32_t ltune_whole_bits_(uint64_t size) { return (uint32_t)ltune_min_(ltune_divide_(size, LTUNE_ONE), LTUNE_NEVER); }

#if LTUNE_WITH_COUNTERS && LTUNE_WITH_FOREIGN
/* Returns the share of time, in millionths, for which foreign packets hold the server. */
static inline uint64_t ltune_foreign_load_(const ltune_estimator *e)
{
    const ltune_group *g;
    uint64_t load = 0;
    for (g = e->groups; g < e->groups + e->group_count; g++) {
        const uint64_t period = g->terms[LTUNE_PERIOD_].low, count = g->terms[LTUNE_SENSORS_].low;
        const uint64_t second = e->config.hz * LTUNE_FINE_TICK_;
        if (!g->foreign) continue;
        if (period != 0) /* the second argument is packets in a million seconds */
            load += ltune_muldiv_(ltune_mean_service_(e, LTUNE_PU, g->most_bits[LTUNE_PU]), ltune_muldiv_(count, 1000 * LTUNE_ONE_, period), second);
        load += ltune_muldiv_(ltune_mean_service_(e, LTUNE_ED, g->most_bits[LTUNE_ED]),
                              ltune_muldiv_(count, g->terms[LTUNE_ED_RATE_].low, 1000 * LTUNE_ONE_), second);
    }
    return load;
}
#else
#define ltune_foreign_load_(e) 0
#endif

static inline void ltune_bind_service_(ltune_estimator *e)
{
    const uint64_t longest = LTUNE_MAX_TICKS * LTUNE_FINE_TICK_, slowest_bit = 0x10000 * LTUNE_FINE_TICK_;
    const uint64_t stretch = LTUNE_ONE_ + ltune_optional_(e, &e->table, "", "margin");
    const uint64_t cost = ltune_optional_(e, &e->table, "", "packet_cost"), rate = ltune_optional_(e, &e->table, "", "service_rate");
    ltune_service_ service;
    ltune_group *g;
    int kind;
    for (kind = 0; kind < 2; kind++) {
        const uint64_t sample = ltune_bin_sample_ns(&e->table, kind);
        service.fixed[kind] = ltune_fine_(e, ltune_times_(cost + sample, stretch), LTUNE_ONE_, longest);
        service.per_bit[kind] = sample != 0 ? 0 : ltune_fine_(e, stretch, rate, slowest_bit); /* a bit takes 1 / rate ms */
        for (g = e->groups; g < e->groups + e->group_count; g++) {
            g->most_bits[kind] = ltune_whole_bits_(g->terms[LTUNE_PU_SIZE_ + kind].high);
            g->least_update_bits = ltune_whole_bits_(g->terms[LTUNE_PU_SIZE_].low);
        }
    }
    service.paced = ltune_bin_paced(&e->table);
    ltune_mask_(e);
    e->service = service;
    ltune_unmask_(e);
#if LTUNE_WITH_COUNTERS
    e->cost.packet_cost = cost;
    e->cost.stretch = stretch;
    e->cost.resume = ltune_fine_(e, ltune_optional_(e, &e->table, "", "resume_cost"), LTUNE_ONE_, longest);
    e->cost.foreign_load = ltune_foreign_load_(e);
#endif
}

#else
#define ltune_bind_service_(e) ((void)0)
#endif

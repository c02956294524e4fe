/* Counting what becomes of packets. */

typedef enum { LTUNE_IN_TIME_, LTUNE_LATE_, LTUNE_DROPPED_, LTUNE_REFUSED_ } ltune_fate_;

/* Reports whether a quick alarm rings. These do not wait for the next estimate. */
static inline int ltune_ringing_(const ltune_estimator *e, const ltune_group *g)
{
    (void)e;
    (void)g;
#if LTUNE_WITH_PROOF
    if (e->proof.broken != 0) return 1;
#endif
#if LTUNE_WITH_BOUND
    if (g->streak.left != 0 || e->streak.left != 0) return 1;
#endif
    return 0;
}

static inline void ltune_count_(ltune_estimator *e, ltune_group *g, ltune_class kind, ltune_fate_ fate)
{
    const int missed = fate != LTUNE_IN_TIME_;
#if LTUNE_WITH_COUNTERS
    ltune_counters *c = &g->counters[kind];
    c->served += fate <= LTUNE_LATE_;
    c->missed += (uint32_t)missed;
    c->refused += fate == LTUNE_REFUSED_;
    c->late += fate == LTUNE_LATE_;
#endif
    if (kind != LTUNE_PU) return;
    g->counts.outcomes.ended++;
    g->counts.outcomes.missed += (uint32_t)missed;
#if LTUNE_WITH_BOUND
    ltune_streak_add_(&g->streak, missed, e->streak_hold);
    ltune_streak_add_(&e->streak, missed, e->streak_hold);
#endif
#if LTUNE_WITH_PROOF
    if (missed && e->proof.wanted) {
        e->proof.broken = LTUNE_MISS_MEMORY_;
        ltune_doubt_(e);
    }
#endif
    if (missed && ltune_ringing_(e, g)) e->status.missing = 1;
}

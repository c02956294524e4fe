/* Following a group's events through bursts and floods. */

/* An interval is a surge if it has more than LTUNE_SURGE_FACTOR_ times the usual events, and
 * LTUNE_SURGE_BURSTS_ bursts on top. */
enum {
    LTUNE_SURGE_FACTOR_ = 3,
    LTUNE_SURGE_BURSTS_ = 12,
    LTUNE_SURGE_DOUBT_ = 3,    /* estimates for which any surge may be a flood */
    LTUNE_SURGE_MEMORY_ = 100, /* estimates after which a surge is the plant's new rate */
    LTUNE_STEP_SIGMAS_ = 8     /* the most that one step between two intervals says about bursts */
};

/* A surge is read at once, as a new rate, but the rate from before is kept: if the surge
 * ends soon it was a flood, and leaves no trace. */
typedef struct {
    ltune_mean_ mean; /* sensor-microseconds for each event */
    ltune_tally_ calm;
    /* How many events come together shows in the differences between the counts of successive
     * intervals, which a lasting change of the rate hardly affects. */
    ltune_tally_ squares; /* the sum is in millionths, as is the carry */
    uint32_t last, carry;
    unsigned surge; /* estimates since the surge began; 0 if there is none */
} ltune_events_;

/* Clips a step, or one flood would pass for huge bursts, and the events after it would
 * weigh nothing. Floods that keep coming are learned as bursts. */
static inline void ltune_learn_bursts_(ltune_events_ *r, uint32_t count, uint64_t size)
{
    const uint32_t last = r->squares.count != 0 ? r->last : count; /* the start of traffic is no burst */
    const uint64_t step = ltune_distance_(count, last), lower = ltune_min_(count, last);
    const uint64_t most = ltune_muldiv_(LTUNE_STEP_SIGMAS_ * LTUNE_STEP_SIGMAS_ * size, lower + size, 1);
    ltune_tally_ sample;
    sample.sum = ltune_over_(ltune_min_(step * step, most), 1);
    sample.count = step * step > most ? (uint32_t)ltune_min_(count, lower + LTUNE_STEP_SIGMAS_ * size) : count;
    ltune_tally_absorb_(&r->squares, &sample, LTUNE_BURST_MEMORY_);
    r->last = count;
}

/* Scales an interval's events down so that a burst weighs as one sample. The rate stays
 * the same, and its noise becomes that of Poisson events. */
static inline void ltune_thin_(ltune_events_ *r, ltune_tally_ *events, uint64_t size)
{
    const uint64_t total = r->carry + ltune_over_(events->count, size);
    events->count = (uint32_t)ltune_quotient_(total, LTUNE_ONE);
    r->carry = (uint32_t)(total - events->count * LTUNE_ONE_);
    events->sum = ltune_muldiv_(events->sum, 1, size);
}

/* Reports whether there are more events than halves / 2 times those of the usual rate, plus extra. */
static inline int ltune_above_(const ltune_tally_ *events, const ltune_tally_ *usual, unsigned halves, uint64_t extra)
{
    return events->count > extra &&
           (events->count - extra) * LTUNE_ONE_ > ltune_muldiv_(usual->count * (halves * LTUNE_ONE_ / 2), events->sum, usual->sum);
}

/* Takes an interval's events. least is the variance of their count over its mean that the table
 * expects. Counts a flood that has ended, and reports whether the rate or the surge may have changed. */
static inline int ltune_events_update_(ltune_events_ *r, ltune_tally_ *events, uint32_t least, uint32_t *floods)
{
    const uint64_t size = ltune_max_(least, ltune_quotient_(r->squares.sum, (2 * r->squares.count + 1) * (uint32_t)LTUNE_ONE));
    const unsigned was = r->surge;
    if (was == 0) {
        if (r->mean.lasting.sum != 0 && ltune_above_(events, &r->mean.lasting, 2 * LTUNE_SURGE_FACTOR_, LTUNE_SURGE_BURSTS_ * size)) {
            r->calm = r->mean.lasting;
            r->surge = 1;
            ltune_zero_(&r->mean, sizeof r->mean);
        }
    } else if (!ltune_above_(events, &r->calm, LTUNE_SURGE_FACTOR_, size)) {
        r->mean.recent = r->mean.lasting = r->mean.held = r->calm;
        ltune_tally_fade_(&r->mean.recent, LTUNE_SHORT_MEMORY_);
        r->surge = 0;
        ++*floods;
    } else if (++r->surge > LTUNE_SURGE_MEMORY_) {
        r->surge = 0;
    }
    ltune_learn_bursts_(r, events->count, size);
    ltune_thin_(r, events, size);
    return ltune_mean_update_(&r->mean, events) || r->surge != was;
}

/* Reports whether a surge is too young to be believed. */
static inline int ltune_doubtful_(const ltune_events_ *r) { return r->surge != 0 && r->surge <= LTUNE_SURGE_DOUBT_; }

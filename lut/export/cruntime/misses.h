/* Comparing the share of updates that is missed with the table's. Misses come in
 * clusters, so a whole interval is one sample. Shares are in millionths. */

enum {
    LTUNE_MISS_MEMORY_ = 128, /* estimates */
    LTUNE_MISS_FACTOR_ = 2,   /* times the table's share that is allowed, */
    LTUNE_MISS_FLOOR_ = 1000, /* and this much more, since a table's runs do not show rarer misses */
    LTUNE_MISS_QUIET_ = 32    /* estimates in a row within the allowance that end an alarm */
};

/* The updates that left in an interval. */
typedef struct {
    uint32_t ended, missed;
} ltune_outcomes_;

typedef struct {
    uint64_t squares; /* this and the next three are sums that fade */
    uint32_t shares, allowed, samples;
    unsigned char quiet, alarm;
} ltune_misses_;

static inline uint32_t ltune_faded_(uint32_t sum) { return sum - (sum + LTUNE_MISS_MEMORY_ / 2) / LTUNE_MISS_MEMORY_; }

static inline void ltune_misses_update_(ltune_misses_ *w, const ltune_outcomes_ *o, uint32_t allowed)
{
    const uint32_t share = (uint32_t)ltune_over_(o->missed, o->ended);
    uint64_t level, excess;
    if (o->ended == 0) return;
    if (share > allowed || !w->alarm)
        w->quiet = 0;
    else if (++w->quiet == LTUNE_MISS_QUIET_)
        ltune_zero_(w, sizeof *w);
    w->squares += (uint64_t)share * share - w->squares / LTUNE_MISS_MEMORY_;
    w->shares = ltune_faded_(w->shares) + share;
    w->allowed = ltune_faded_(w->allowed) + allowed;
    w->samples = ltune_faded_(w->samples) + (uint32_t)LTUNE_ONE;
    /* squares bounds the variance of shares, so it takes more than 9 bad intervals to
     * raise the alarm. It falls at a lower level, and so does not flicker. */
    level = w->alarm ? LTUNE_SIGMAS_ - 1 : LTUNE_SIGMAS_;
    excess = w->shares > w->allowed ? w->shares - w->allowed : 0;
    w->alarm = excess * excess > level * level * w->squares;
}

#if LTUNE_WITH_BOUND
/* The quick test, under a bound. At ten times the bound, LTUNE_STREAK_MISSES_ take 3 / bound updates on
 * average. A plant that keeps its bound takes at least 30 / bound. */
enum {
    LTUNE_STREAK_MISSES_ = 30,
    LTUNE_STREAK_SPAN_ = 7 /* over the bound: the updates within which those misses raise the alarm */
};

typedef struct {
    uint32_t ended, left; /* the alarm lasts for left more updates */
    uint32_t oldest;
    uint32_t marks[LTUNE_STREAK_MISSES_ - 1]; /* the number of the update at each of the last misses; 0 if there was none */
} ltune_streak_;

/* hold is one over the bound, or 0 without one. */
static inline void ltune_streak_add_(ltune_streak_ *s, int missed, uint32_t hold)
{
    s->ended++;
    if (s->left != 0) s->left--;
    if (!missed || hold == 0) return;
    if (s->marks[s->oldest] != 0 && s->ended - s->marks[s->oldest] < LTUNE_STREAK_SPAN_ * hold) s->left = hold;
    s->marks[s->oldest] = s->ended;
    if (++s->oldest == LTUNE_STREAK_MISSES_ - 1) s->oldest = 0;
}
#endif

/* Averages in integers. Quantities have the units of a table's axes: times in ns,
 * rates in nHz, all else in millionths. Results saturate at LTUNE_HUGE_. */

#define LTUNE_ONE INT64_C(1000000) /* 1 ms, 1 bit, 1 bit/ms, or the number 1 */
#define LTUNE_ONE_ ((uint64_t)LTUNE_ONE)
#define LTUNE_HUGE_ ((uint64_t)INT64_MAX)
#define LTUNE_JUMP_ UINT32_C(200000)     /* millionths by which two means differ after a change of the plant */
#define LTUNE_TOLERANCE_ UINT32_C(50000) /* drift that is ignored */
#define LTUNE_TIE_ UINT32_C(10)          /* added to a share; small counts can meet it exactly, and rounding must not decide then */

enum {
    LTUNE_SHORT_MEMORY_ = 256, /* samples */
    LTUNE_LONG_MEMORY_ = 4096,
    LTUNE_BURST_MEMORY_ = 2048,
    LTUNE_RESTART_MEMORY_ = 32,
    LTUNE_SIGMAS_ = 3,
    LTUNE_ROOT_UNIT_ = 512
};

static inline uint64_t ltune_min_(uint64_t a, uint64_t b) { return a < b ? a : b; }
static inline uint64_t ltune_max_(uint64_t a, uint64_t b) { return a > b ? a : b; }
static inline uint64_t ltune_distance_(uint64_t a, uint64_t b) { return a > b ? a - b : b - a; }
static inline uint64_t ltune_add_(uint64_t a, uint64_t b) { return ltune_min_(a + b, LTUNE_HUGE_); }

/* Returns a / b, rounded down. It stands in for the compiler's 64-bit division, which takes 0.5 kB of flash. */
static inline uint64_t ltune_quotient_(uint64_t a, uint32_t b)
{
    const uint32_t high = (uint32_t)(a >> 32) / b;
    uint32_t rest = (uint32_t)(a >> 32) - high * b, low = (uint32_t)a;
    unsigned bit;
    if (rest == 0) return (uint64_t)high << 32 | low / b;
    for (bit = 0; bit < 32; bit++) { /* the quotient's bits enter low as the dividend's leave it */
        const uint32_t carry = rest >> 31;
        rest = rest << 1 | low >> 31;
        low <<= 1;
        if (carry != 0 || rest >= b) {
            rest -= b;
            low++;
        }
    }
    return (uint64_t)high << 32 | low;
}

/* Converts a constant time to ticks, rounded down. */
#define LTUNE_WHOLE_TICKS_(ns, hz) \
    ((uint32_t)ltune_min_((uint64_t)((ns) / 1000000000) * (hz) + ltune_quotient_((uint64_t)((ns) % 1000000000) * (hz), 1000000000), LTUNE_NEVER))

/* Returns a / b, rounded. Small chips divide bit by bit, so the common divisors avoid it. */
static inline uint64_t ltune_divide_(uint64_t a, uint32_t b)
{
    const uint64_t millionth = UINT64_C(18446744073709); /* of 2^64 */
    uint64_t quotient = b == 1 ? a : b == LTUNE_ONE_ ? ltune_grid_scale(a, millionth) : ltune_quotient_(a, b), rest;
    for (rest = a - quotient * b; rest >= b; rest -= b) quotient++;
    return quotient + (2 * rest >= b);
}

/* Returns a * b / c, to nine digits or to the nearest unit. */
static inline uint64_t ltune_muldiv_(uint64_t a, uint64_t b, uint64_t c)
{
    uint64_t product, quotient;
    int shift = 0;
    if (a == 0 || b == 0) return 0;
    if (c == 0) return LTUNE_HUGE_;
    if (b == c) return ltune_min_(a, LTUNE_HUGE_);
    if (a == c) return ltune_min_(b, LTUNE_HUGE_);
    for (; a >> 32; shift++) a >>= 1;
    for (; b >> 32; shift++) b >>= 1;
    for (; c >> 32; shift--) c >>= 1;
    for (product = a * b; shift > 0 && !(product >> 63); shift--) product <<= 1;
    quotient = ltune_divide_(product, (uint32_t)c);
    if (shift < 0) return quotient >> -shift;
    return quotient > LTUNE_HUGE_ >> shift ? LTUNE_HUGE_ : quotient << shift;
}

/* The product and the quotient of two quantities, of which b is in millionths. */
static inline uint64_t ltune_times_(uint64_t a, uint64_t b) { return ltune_muldiv_(a, b, LTUNE_ONE_); }
static inline uint64_t ltune_over_(uint64_t a, uint64_t b) { return ltune_muldiv_(a, LTUNE_ONE_, b); }

/* Returns the square root of n < 16384, times LTUNE_ROOT_UNIT_. */
static inline uint32_t ltune_root_(uint32_t n)
{
    uint32_t root = 0, bit;
    for (bit = 0x8000; bit != 0; bit >>= 1)
        if ((root + bit) * (root + bit) <= n * LTUNE_ROOT_UNIT_ * LTUNE_ROOT_UNIT_) root += bit;
    return root;
}

typedef struct {
    uint64_t sum;
    uint32_t count;
} ltune_tally_;

/* The recent tally finds jumps, and restarts the lasting one, which is precise. What
 * is reported is held, a copy of it that is renewed only for a reason. */
typedef struct {
    ltune_tally_ recent, lasting, held;
} ltune_mean_;

/* A measured value and the error that sampling may have given it. */
typedef struct {
    uint64_t value, noise;
    int known;
} ltune_reading_;

static inline void ltune_tally_fade_(ltune_tally_ *t, uint32_t memory)
{
    if (t->count > memory) {
        t->sum = ltune_muldiv_(t->sum, memory, t->count);
        t->count = memory;
    }
}

static inline void ltune_tally_absorb_(ltune_tally_ *t, const ltune_tally_ *fresh, uint32_t memory)
{
    t->sum = ltune_add_(t->sum, fresh->sum);
    t->count += fresh->count;
    ltune_tally_fade_(t, memory);
}

/* Reports whether either mean is above the other by more than share millionths. */
static inline int ltune_tally_differs_(const ltune_tally_ *t, const ltune_tally_ *other, uint64_t share)
{
    uint64_t count = ltune_max_(t->count, other->count);
    uint64_t a = ltune_muldiv_(t->sum, other->count, count), b = ltune_muldiv_(other->sum, t->count, count);
    return ltune_distance_(a, b) > ltune_times_(ltune_min_(a, b), share + LTUNE_TIE_);
}

static inline uint64_t ltune_relative_noise_(uint32_t count)
{
    return (uint32_t)(LTUNE_ONE_ * LTUNE_SIGMAS_ * LTUNE_ROOT_UNIT_) / ltune_root_(count);
}

/* Reports whether held was renewed. */
static inline int ltune_mean_update_(ltune_mean_ *m, const ltune_tally_ *fresh)
{
    ltune_tally_absorb_(&m->recent, fresh, LTUNE_SHORT_MEMORY_);
    ltune_tally_absorb_(&m->lasting, fresh, LTUNE_LONG_MEMORY_);
    if (ltune_tally_differs_(&m->recent, &m->lasting, LTUNE_JUMP_)) {
        /* Much of the recent tally is still from before the jump, so little of it is kept. */
        m->held = m->recent;
        ltune_tally_fade_(&m->recent, LTUNE_RESTART_MEMORY_);
        m->lasting = m->recent;
    } else if (m->lasting.count >= 2 * m->held.count ||
               (m->lasting.count == LTUNE_LONG_MEMORY_ && m->held.count < LTUNE_LONG_MEMORY_) ||
               ltune_tally_differs_(&m->lasting, &m->held, ltune_max_(LTUNE_TOLERANCE_, ltune_relative_noise_(m->lasting.count)))) {
        m->held = m->lasting;
    } else {
        return 0;
    }
    return 1;
}

static inline void ltune_read_average_(ltune_reading_ *r, const ltune_mean_ *m)
{
    r->known = m->held.count != 0;
    r->value = r->known ? ltune_quotient_(m->held.sum, m->held.count) : 0;
    r->noise = r->known ? ltune_times_(r->value, ltune_relative_noise_(m->held.count)) : 0;
}

/* Reads the Poisson rate of all sensors from a sum of sensor-microseconds. */
static inline void ltune_read_rate_(ltune_reading_ *r, const ltune_mean_ *m, uint32_t sensors)
{
    const uint64_t per_us = UINT64_C(1000000000000000);
    uint64_t spread = (uint64_t)sensors * LTUNE_SIGMAS_ * ltune_root_(m->held.count + 4);
    r->known = m->held.sum != 0;
    r->value = ltune_muldiv_((uint64_t)sensors * m->held.count, per_us, m->held.sum);
    r->noise = ltune_muldiv_(spread, per_us / LTUNE_ROOT_UNIT_, m->held.sum);
}

/* To leave a range a reading must pass the slack by more than its noise, and to return
 * it must come within half the slack, so the verdict does not flicker. */
static inline int ltune_outside_(const ltune_reading_ *r, unsigned was, uint64_t low, uint64_t high, uint32_t slack)
{
    uint64_t noise = was ? 0 : r->noise;
    slack = (was ? slack / 2 : slack) + 1;
    return r->value + noise < low - ltune_times_(low, slack) || r->value > ltune_add_(high, ltune_times_(high, slack)) + noise;
}

/* The caller's clock: a counter of up to 32 bits, which may wrap or be set back. */

typedef struct {
    uint64_t now;     /* ticks since the first reading; never steps back */
    uint32_t reading; /* the counter at that time */
    uint32_t absent;  /* the upper bits that the counter does not have */
    uint32_t undo;    /* the last step back, until a step forward takes it back */
    uint32_t steps;
    int started;
} ltune_clock_;

static inline ltune_error ltune_clock_width_(ltune_clock_ *c, unsigned bits)
{
    if (bits < 8 || bits > 32) return LTUNE_ERR_ARGUMENT;
    c->absent = ~(UINT32_C(0xffffffff) >> (32 - bits));
    return LTUNE_SUCCESS;
}

/* A quarter of the counter's range, so that a call may be late and still not look like a step back. */
static inline uint32_t ltune_longest_wait_(const ltune_clock_ *c) { return (~c->absent >> 2) + 1; }

/* Converts a reading that may be up to slack old. No time passes in a step back. */
static inline uint64_t ltune_clock_read_(ltune_clock_ *c, uint32_t reading, uint32_t slack)
{
    const uint32_t mask = ~c->absent;
    uint32_t ahead = c->started ? (reading - c->reading) & mask : 0;
    if (!c->started) c->undo = 0;
    c->started = 1;
    if (ahead > mask / 2) {
        const uint32_t behind = mask - ahead + 1;
        if (behind <= slack) return c->now - behind;
        c->undo = behind;
        c->steps++;
        ahead = 0;
    } else if (ahead >= c->undo) { /* it was one bad reading, and no silence follows it */
        ahead -= c->undo;
        c->undo = 0;
    }
    c->reading = reading;
    return c->now += ahead;
}

/* Converts a reading that is near to the last one, and lets no time pass. */
static inline uint64_t ltune_clock_peek_(const ltune_clock_ *c, uint32_t reading)
{
    const uint32_t mask = ~c->absent, ahead = (reading - c->reading) & mask;
    return ahead > mask / 2 ? c->now - (mask - ahead + 1) : c->now + ahead;
}

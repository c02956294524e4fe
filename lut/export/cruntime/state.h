/* The estimator's data. */

/* What the estimator needs to know of an arrival. */
typedef struct {
    ltune_class kind;
    unsigned group;  /* NAME_GROUP_...; 0 in a flat plant */
    uint32_t sensor; /* any number that is unique in the group; only updates need it */
    uint32_t bits;   /* 0 if unknown */
} ltune_packet;

/* The value of an axis that traffic does not reveal, such as {"deadline", 10 * LTUNE_ONE}.
 * A value for another axis replaces its estimate. */
typedef struct {
    const char *name;
    int64_t value; /* times in ns, rates in nHz, all else in millionths */
} ltune_given;

/* A slot of the hash table of sensors. */
typedef struct {
    uint32_t id, last_low;
    uint16_t last_high;
    uint16_t group; /* plus 1, and plus LTUNE_LONG_GAP_ for each long gap in a row; 0 if the slot was never used */
} ltune_sensor;

enum { LTUNE_LONG_GAP_ = 0x4000 };

/* The arrays must outlive the estimator. */
typedef struct {
    uint32_t hz;           /* ticks a second */
    ltune_sensor *sensors; /* best twice as many as can be active, for short searches */
    uint32_t sensor_count;
    const ltune_given *given;
    unsigned given_count;
    uint32_t interval;     /* ticks between estimates; 0 is two periods of the fastest group, within 50 ms to 1 s */
} ltune_config;

/* What traffic reveals of a group. */
enum { LTUNE_SENSORS_, LTUNE_PERIOD_, LTUNE_ED_RATE_, LTUNE_PU_SIZE_, LTUNE_ED_SIZE_, LTUNE_QUANTITIES_ };

/* A parameter of the table's plant. */
typedef struct {
    uint64_t low, high; /* equal if the value is known */
    int axis;           /* to be estimated on this axis; -1 if the value is known */
} ltune_term_;

/* What an interval's packets add up to. */
typedef struct {
    ltune_tally_ gap, size[2];
    ltune_outcomes_ outcomes;
    uint32_t events;
} ltune_counts_;

/* A sensor is active if it sent an update in the current window or the one before. A window is two
 * of the table's periods, unless so many sensors are slower that it has to stretch to two of theirs. */
typedef struct {
    uint64_t window;                /* in ticks; 0 if the group sends events only */
    uint64_t stretch;               /* the window that the laggards need; 0 if they are few */
    uint64_t start, previous_start; /* of the two windows */
    uint64_t lag_sum;               /* of the laggards' gaps in this window */
    uint32_t lag_count, laggards;
    uint32_t current, previous;     /* sensors last heard in each window */
} ltune_census_;

typedef struct {
    uint64_t count;            /* sensors, in the plant at the point that was found */
    uint32_t deadline;         /* in ticks, or LTUNE_OWN_PERIOD_ */
    uint32_t dispersion;       /* the variance of a count of events over its mean, in the table's plant */
    uint32_t active, sensors;  /* the true count and the reported one, */
    uint8_t doubted;           /* and for how long they have differed */
    uint8_t lagging;           /* many sensors are far slower than any period of the table */
    uint8_t mismatch;          /* a bit for each quantity */

    /* Packets use these, so an estimate touches them only under the mask. */
    unsigned route;  /* the first group with the same deadline; they share its lane */
    ltune_census_ census;
    ltune_lane lane; /* lane.deadline may be read: the group's, or 0 if that is the setting's */
    ltune_counts_ counts;

    ltune_term_ terms[LTUNE_QUANTITIES_];
    ltune_reading_ readings[LTUNE_QUANTITIES_]; /* the event rate is that of the whole group */
    ltune_mean_ gap, size[2];
    ltune_events_ events;
    ltune_misses_ misses;
} ltune_group;

#define LTUNE_OWN_PERIOD_ LTUNE_NEVER

typedef struct {
    int ready;        /* 0 until the first estimate; the setting is then the table's safe answer */
    unsigned outside; /* bit a: the plant has left axis a, by more than noise explains */
    int mismatch;     /* the traffic is more than 20% off something that the table holds fixed */
    int crowded;      /* more sensors are active than there is room to count */
    uint32_t changes; /* times that the setting has changed */
    int flood;        /* events have surged, and lt is kept from rising */
    int clock_step;   /* the clock stepped back within the last 10 estimates */
    int missing;      /* miss is more than twice the table's, and no few bad moments explain it */
    int unmet;        /* no setting keeps the table's max_miss at this point */
    uint32_t miss;    /* millionths of the updates that were really missed of late, in the worst group */
    uint32_t floods;  /* surges that have ended, and were left out of the estimate */
    uint32_t clock_steps;
} ltune_status;

/* Here and in a group the small, busy members come first: a Cortex-M0 reaches only the first 128 bytes in one instruction. */
typedef struct {
    ltune_clock_ clock;
    uint64_t since; /* the start of the interval */
    uint32_t interval;
    uint32_t stale; /* how far the present time may lie behind the latest one seen */
    ltune_group *groups;
    unsigned group_count;
    void (*mask)(void), (*unmask)(void); /* null unless estimates run in the background */
    ltune_config config;
    const char *const *group_names;
    uint32_t deadline; /* the plant's */
    uint32_t expected_miss;
    unsigned exact;    /* axes that are given or counted, and so need no slack */
    uint8_t unsettled; /* estimates left in which to report a step of the clock */
    uint8_t drop, crowded;

    /* These may be read. */
    const char *culprit; /* after an error, the parameter or group at fault, or "" */
    ltune_setting setting;
    int no_preempt;    /* the table's server does not interrupt a packet, */
    uint32_t fragment; /* but may yield after so many bits of an event; 0 is never */
    ltune_status status;
    ltune_bin table;
    int64_t point[LTUNE_MAX_AXES]; /* each axis' estimated or given value, not clamped */

    ltune_term_ sensor_scale, rate_scale;
} ltune_estimator;

static inline void ltune_mask_(const ltune_estimator *e) { if (e->mask) e->mask(); }
static inline void ltune_unmask_(const ltune_estimator *e) { if (e->mask) e->unmask(); }

static inline uint64_t ltune_ticks_(const ltune_estimator *e, uint64_t ns)
{
    return ltune_muldiv_(ns, e->config.hz, 1000 * LTUNE_ONE_);
}

static inline uint64_t ltune_axis_low_(const ltune_bin *table, unsigned a)
{
    return (uint64_t)ltune_grid_breakpoint(table->grid, a, 0);
}

static inline uint64_t ltune_axis_high_(const ltune_bin *table, unsigned a)
{
    uint32_t count = ltune_grid_field(ltune_grid_record(table->grid, a) + LTUNE_A_COUNT, 16);
    return (uint64_t)ltune_grid_breakpoint(table->grid, a, count - 1);
}

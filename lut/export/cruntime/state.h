/* The estimator's data. Names that end in an underscore are internal. */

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
    uint16_t group; /* plus 1; 0 marks a slot that was never used */
} ltune_sensor;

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

/* A sensor is active if it sent an update in the current window or the one before. */
typedef struct {
    ltune_term_ terms[LTUNE_QUANTITIES_];
    ltune_reading_ readings[LTUNE_QUANTITIES_]; /* the event rate is that of the whole group */
    ltune_mean_ gap, size[2], exposure;
    ltune_bursts_ bursts;
    uint64_t window;                /* in ticks; 0 if the group sends events only */
    uint64_t start, previous_start; /* of the two windows */
    uint64_t count;                 /* sensors, in the plant at the point that was found */
    uint32_t current, previous;     /* sensors last heard in each window */
    uint32_t active;
    uint32_t sensors, doubted;      /* the reported count, and for how long active has differed from it */
    unsigned mismatch;              /* a bit for each quantity */
} ltune_group;

typedef struct {
    int ready;        /* 0 until the first estimate; the setting is then the table's safe answer */
    unsigned outside; /* bit a: the plant has left axis a, by more than noise explains */
    int mismatch;     /* the traffic is more than 20% off something that the table holds fixed */
    int crowded;      /* more sensors are active than there is room to count */
    uint32_t changes; /* times that the setting has changed */
} ltune_status;

typedef struct {
    /* These may be read. */
    ltune_setting setting;
    ltune_status status;
    int64_t point[LTUNE_MAX_AXES]; /* each axis' estimated or given value, not clamped */
    ltune_bin table;
    const char *culprit;           /* after an error, the parameter or group at fault, or "" */

    ltune_config config;
    const char *const *group_names;
    ltune_group *groups;
    unsigned group_count;
    unsigned exact; /* axes that are given or counted, and so need no slack */
    ltune_term_ sensor_scale, rate_scale;
    uint64_t now, since; /* ticks since the first call: the latest, and the interval's start */
    uint32_t reading, interval, deadline, drop;
    int started, crowded;
} ltune_estimator;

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

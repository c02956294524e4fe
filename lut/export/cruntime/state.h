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
#if LTUNE_WITH_STREAMS
    uint32_t updates;
#endif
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

/* The packets of one class since the start. The counts wrap at 2^32. A plain estimator knows only the
 * arrivals, and from ltune_estimator_observe_end the updates that were served in time or missed. */
typedef struct {
    uint32_t arrived;
    uint32_t served;  /* to their end, in time or not */
    uint32_t missed;  /* not served in time: dropped at the deadline, refused or late */
    uint32_t refused; /* by a full queue, with LTUNE_ERR_FULL or LTUNE_OVERFLOW */
    uint32_t late;    /* served, but not before the deadline; events: not by their inflection */
} ltune_counters;

/* The largest value of late, or 0 if there was none; and the largest for which the setting is proved. */
typedef struct {
    uint32_t value, fresh, limit; /* value is up to the last estimate, and fresh since */
    uint8_t age;
} ltune_peak_;

/* A group's peaks: the bits of each class, and LTUNE_NEVER less the ticks between a sensor's updates. */
enum { LTUNE_QUICKEST_ = 2, LTUNE_PEAKS_ };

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
#if LTUNE_WITH_COUNTERS
    ltune_counters counters[2]; /* may be read: by class */
#endif
#if LTUNE_WITH_FOREIGN
    int foreign; /* others send its packets; its terms are all known, and it is not measured */
#endif
#if LTUNE_WITH_CLASSES || LTUNE_WITH_COUNTERS
    uint32_t inflection;
#endif
#if LTUNE_WITH_CLASSES
    unsigned event_route; /* the first group with the same inflection; they share its event lane */
    ltune_lane event_lane;
#endif
#if LTUNE_WITH_SERVICE_
    uint32_t least_update_bits, most_bits[2]; /* in the table; they stand in for unknown sizes */
#endif
#if LTUNE_WITH_PROOF
    uint32_t most_sensors; /* for which the setting is proved */
    ltune_peak_ peaks[LTUNE_PEAKS_];
#endif
#if LTUNE_WITH_STREAMS
    uint32_t mapped, period;  /* sensors that the table's streams name, and the table's shortest period in ticks */
    uint16_t stream_group[2]; /* 1 + the estimator's number for the group that has this one's place in the table */
    ltune_mean_ updates;      /* under a fitted table: microseconds for each update */
#endif
#if LTUNE_WITH_BOUND
    ltune_streak_ streak;
#endif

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
    int mismatch;     /* the traffic is more than 20% off something that the table holds fixed, or beyond its proof */
    int crowded;      /* more sensors are active than there is room to count */
    uint32_t changes; /* times that the setting has changed */
    int flood;        /* events have surged, and lt is kept from rising */
    int clock_step;   /* the clock stepped back within the last 10 estimates */
    int missing;      /* clearly more is missed than the table promises; under a proved table, anything */
    int unmet;        /* no setting keeps the table's max_miss at this point */
    uint32_t miss;    /* millionths of the updates that were really missed of late, in the worst group */
    uint32_t floods;  /* surges that have ended, and were left out of the estimate */
    uint32_t clock_steps;
    int slow;         /* service is slower than the table assumes; see ltune_estimator_cost */
    int proved;       /* the table is proved, and its proof holds for the plant as measured; if it does not, lt is 0 */
} ltune_status;

/* What the table assumes of service times: by class, the two parts of a mean, in fine ticks and with the margin. */
typedef struct {
    uint64_t fixed[2], per_bit[2];
    int paced;
} ltune_service_;

/* An effort is the service that some packets took, in terms that hold for any table. Packets and bits are by class. */
enum { LTUNE_SPENT_, LTUNE_ELAPSED_, LTUNE_RESUMES_, LTUNE_PACKETS_, LTUNE_BITS_ = LTUNE_PACKETS_ + 2, LTUNE_EFFORTS_ = LTUNE_BITS_ + 2 };

typedef struct {
    uint64_t fresh[LTUNE_EFFORTS_], recent[LTUNE_EFFORTS_]; /* of this interval, and sums that fade */
    uint64_t squares;                                       /* of the intervals' excesses; it fades too */
    uint64_t packet_cost, stretch, resume, foreign_load;    /* the table's; stretch is 1 + its margin */
} ltune_cost_watch_;

typedef struct {
    uint8_t wanted; /* the table is proved */
    uint8_t doubt;  /* a packet has passed its limits since the estimate began */
    uint8_t broken; /* estimates left in which to report a miss */
} ltune_proof_;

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
    uint32_t allowed_miss; /* the share that raises no alarm, however long it lasts */
    unsigned exact;    /* axes that are given or counted, and so need no slack */
    uint8_t unsettled; /* estimates left in which to report a step of the clock */
    uint8_t drop, crowded;
#if LTUNE_WITH_PROOF
    ltune_proof_ proof;
#endif

    /* These may be read. */
    const char *culprit; /* after an error, the parameter or group at fault, or "" */
    ltune_setting setting;
    int no_preempt;    /* the table's server does not interrupt a packet, */
    uint32_t fragment; /* but may yield after so many bits of an event; 0 is never */
#if LTUNE_WITH_TX_QUEUE
    uint32_t tx_queue, scan; /* how many may be in flight, and the ticks between decisions; 0 without a scan */
#endif
    uint32_t expected_miss; /* roughly the millionths of the updates that the table expects to be missed here */
    ltune_status status;
    ltune_bin table;
    int64_t point[LTUNE_MAX_AXES]; /* each axis' estimated or given value, not clamped */

    ltune_term_ sensor_scale, rate_scale;
#if LTUNE_WITH_SERVICE_
    ltune_service_ service;
#endif
#if LTUNE_WITH_COUNTERS
    ltune_cost_watch_ cost;
#endif
#if LTUNE_WITH_CLASSES
    uint32_t inflection; /* the plant's */
#endif
#if LTUNE_WITH_STREAMS
    const uint8_t *stream_records;
    uint32_t stream_count;
    unsigned stream_side; /* of stream_group */
    uint8_t fitted, too_many_updates; /* the second: updates alone bring more load than a fitted table has */
#endif
#if LTUNE_WITH_BOUND
    uint32_t streak_hold;
    ltune_streak_ streak; /* of all groups together */
#endif
} ltune_estimator;

#if LTUNE_WITH_FOREIGN
#define ltune_is_foreign_(g) ((g)->foreign)
#else
#define ltune_is_foreign_(g) 0
#endif

#if LTUNE_WITH_STREAMS
#define ltune_is_fitted_(e) ((e)->fitted)
#define ltune_overfull_(e) ((e)->fitted && (e)->too_many_updates)
#define ltune_mapped_(g) ((g)->mapped)
#else
#define ltune_is_fitted_(e) 0
#define ltune_overfull_(e) 0
#define ltune_mapped_(g) 0u
#endif

#if LTUNE_WITH_CLASSES
#define ltune_event_route_(g) ((g)->event_route)
#else
#define ltune_event_route_(g) 0u
#endif

#if LTUNE_WITH_PROOF
#define ltune_wants_proof_(e) ((e)->proof.wanted)
#else
#define ltune_wants_proof_(e) 0
#endif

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

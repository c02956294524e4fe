/* What the scheduler takes and gives. Names that end in an underscore are internal. */

#define LTUNE_MAX_TICKS UINT32_C(0x40000000) /* the longest l_t, l_e or deadline */
#define LTUNE_NEVER UINT32_C(0xffffffff)
#define LTUNE_FINE_TICK_ UINT64_C(0x1000000) /* service times count in fractions of a tick */

#define LTUNE_WITH_SERVICE_ (LTUNE_WITH_PACED || LTUNE_WITH_COUNTERS || LTUNE_WITH_STREAMS) /* these need service times */

typedef enum { LTUNE_PU, LTUNE_ED } ltune_class;

typedef enum {
    LTUNE_SUCCESS,
    LTUNE_ERR_FULL,     /* the queue is full; the packet stays the caller's */
    LTUNE_ERR_ARGUMENT, /* an unknown class, group or parameter, or an impossible value */
    LTUNE_ERR_CLOCK,    /* a time is above LTUNE_MAX_TICKS, or the deadline below a tick */
    LTUNE_ERR_UNSET,    /* an axis that traffic does not reveal has no given value */
    LTUNE_ERR_TABLE     /* the table has other groups, contradicts a given value, or needs a part that is not compiled in */
} ltune_error;

typedef struct {
    uint32_t lt;       /* age at which an update goes ahead of events */
    uint32_t le;       /* age at which an event is set aside; 0 is never, the threshold policy */
    uint32_t deadline; /* where groups have their own, the shortest */
    uint32_t drop;     /* not 0: drop an update at its deadline */
} ltune_setting;

/* After LTUNE_EXPIRED and LTUNE_OVERFLOW the item is the caller's again: stop serving
 * it if it was in service, and call ltune_sched_next once more. */
typedef enum {
    LTUNE_IDLE,     /* nothing waits, or the transmit queue is full */
    LTUNE_RUN,      /* serve the item; if another was in service, suspend that one */
    LTUNE_EXPIRED,  /* the update has reached its deadline */
    LTUNE_OVERFLOW, /* the event was to be set aside, but the deferred queue is full */
    LTUNE_AGAIN     /* only after ltune_estimator_background: change nothing, and ask again */
} ltune_action;

typedef struct {
    ltune_action action;
    uint32_t item;
    uint32_t wait; /* ask again after this many ticks at the latest, or LTUNE_NEVER */
    int deferred;  /* the item is an event that was set aside */
} ltune_decision;

static inline void ltune_zero_(void *memory, size_t size)
{
    unsigned char *byte = (unsigned char *)memory;
    while (size-- > 0) *byte++ = 0;
}

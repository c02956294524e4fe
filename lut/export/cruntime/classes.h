/* Classes of events. Each has a lane, whose deadline is the class's inflection. */
#if LTUNE_WITH_CLASSES

/* Adds an event that is due at the lane's deadline; the one that is due first goes first. The lane's le,
 * unless that is 0, takes the place of the setting's. Use one lane for each inflection. An event from
 * ltune_sched_enqueue is due at once. */
static inline ltune_error ltune_sched_enqueue_event(ltune_sched *s, uint32_t arrival, ltune_lane *lane, uint32_t item)
{
    if (lane->deadline > LTUNE_MAX_TICKS || lane->le > LTUNE_MAX_TICKS) return LTUNE_ERR_CLOCK;
    return ltune_admit_(s, ltune_sched_time_(s, arrival, LTUNE_NEVER), ltune_join_(&s->event_lane, lane), item);
}

static inline uint32_t ltune_le_(const ltune_sched *s, const ltune_lane *lane) { return lane->le != 0 ? lane->le : s->setting.le; }

/* Returns the lane whose event is the first to be due, or else to be set aside; an empty one if none
 * waits. Of two that are so together it takes the older. */
static inline ltune_lane *ltune_first_events_(ltune_sched *s, uint64_t now, int stale)
{
    ltune_lane *lane, *first = &s->event_lane;
    int64_t least = INT64_MAX, oldest = 0;
    for (lane = first; lane; lane = lane->next) {
        int64_t age, left;
        if (lane->head == 0) continue;
        age = ltune_age_(ltune_slot_(s, lane->head), now);
        left = (stale ? ltune_le_(s, lane) : lane->deadline) - age;
        if (left < least || (left == least && age > oldest)) {
            first = lane;
            least = left;
            oldest = age;
        }
    }
    return first;
}

#define ltune_next_events_(lane) ((lane)->next)
#else
#define ltune_le_(s, lane) ((s)->setting.le)
#define ltune_first_events_(s, now, stale) (&(s)->event_lane)
#define ltune_next_events_(lane) NULL
#endif

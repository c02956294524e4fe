/* Taking out a packet that has ended. */

static inline int ltune_end_if_(ltune_sched *s, ltune_lane *lane, uint32_t before, uint32_t item)
{
    const uint32_t number = ltune_after_(s, lane, before);
    if (number == 0 || ltune_slot_(s, number)->item != item) return 0;
    (void)ltune_leave_(s, lane, before);
    return 1;
}

static inline ltune_ending_ ltune_end_(ltune_sched *s, uint32_t item)
{
    const ltune_ending_ landed = ltune_land_(s, item);
    ltune_lane *lane;
    if (landed != LTUNE_NOT_FOUND_) return landed;
    if (s->serving && ltune_end_if_(s, s->serving, 0, item)) return LTUNE_ENDED_;
    /* Only an event can have been suspended. */
    for (lane = &s->event_lane; lane; lane = ltune_next_events_(lane))
        if (lane->begun && ltune_end_if_(s, lane, 0, item)) return LTUNE_ENDED_;
    lane = &s->deferred_lane;
    return ltune_end_if_(s, lane, 0, item) || ltune_end_if_(s, lane, s->before_cut, item) ? LTUNE_ENDED_ : LTUNE_NOT_FOUND_;
}

/* Removes an item that has ended, even if the scheduler has turned to another since, as when
 * a completion and a decision cross. Returns 0 if the item is the caller's already, after
 * LTUNE_EXPIRED or LTUNE_OVERFLOW. Call ltune_sched_next after it.
 * With a transmit queue, call it for each packet or fragment that leaves that queue. It returns 0 for a
 * fragment that was not the last. */
static inline int ltune_sched_finish(ltune_sched *s, uint32_t item)
{
    const ltune_ending_ ending = ltune_end_(s, item);
    s->unjudged = ending == LTUNE_ENDED_ || (s->unjudged && ending == LTUNE_NOT_FOUND_);
    return ending >= LTUNE_LANDED_;
}

/* Removes the packet in service; returns 0 if there was none. Prefer ltune_sched_finish
 * unless no decision can come between a packet's end and this call. */
static inline int ltune_sched_done(ltune_sched *s)
{
    if (!s->serving) return 0;
    (void)ltune_leave_(s, s->serving, 0);
    s->unjudged = 1;
    return 1;
}

/* Says that the event in service has reached the end of a fragment, so that the next
 * decision may turn to another packet under no_preempt. */
static inline void ltune_sched_yield(ltune_sched *s) { s->yielded = s->serving && !ltune_serves_update_(s); }

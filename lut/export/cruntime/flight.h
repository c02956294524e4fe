/* The device's transmit queue. After LTUNE_RUN, hand the item over and ask again, until LTUNE_IDLE. */
#if LTUNE_WITH_TX_QUEUE

static inline void ltune_launch_(ltune_sched *s, int piece)
{
    ltune_handed_ *h = &s->flight[s->in_flight++];
    h->slot = *ltune_slot_(s, s->serving->head);
    h->lane = s->serving;
    h->piece = piece;
}

/* Says that the item of the last LTUNE_RUN has gone to the transmit queue. It is in flight until
 * ltune_sched_finish, and is never dropped, set aside or named again. Returns 0 if nothing is in service. */
static inline int ltune_sched_hand(ltune_sched *s)
{
    if (!s->serving) return 0;
    ltune_launch_(s, 0);
    (void)ltune_release_(s, ltune_remove_(s, s->serving, 0));
    return 1;
}

/* The same for a fragment that is not the event's last. The rest keeps its place, and a later
 * LTUNE_RUN names it again. Returns 0 unless an event is in service, since updates stay whole. */
static inline int ltune_sched_hand_piece(ltune_sched *s)
{
    if (!s->serving || ltune_serves_update_(s)) return 0;
    ltune_launch_(s, 1);
    s->serving = NULL;
    return 1;
}

static inline int ltune_flight_full_(const ltune_sched *s)
{
    return s->in_flight != 0 && (s->in_flight >= s->tx_queue || s->in_flight == LTUNE_WITH_TX_QUEUE);
}

/* Takes an item's oldest entry out of the transmit queue. */
static inline ltune_ending_ ltune_land_(ltune_sched *s, uint32_t item)
{
    ltune_handed_ *h = s->flight, *end = s->flight + s->in_flight;
    ltune_ending_ ending;
    while (h != end && h->slot.item != item) h++;
    if (h == end) return LTUNE_NOT_FOUND_;
    s->left = h->slot;
    s->left_lane = h->lane;
    ending = h->piece ? LTUNE_PIECE_LANDED_ : LTUNE_LANDED_;
    for (s->in_flight--; ++h != end;) h[-1] = *h;
    return ending;
}

#else
#define ltune_flight_full_(s) 0
#define ltune_land_(s, item) LTUNE_NOT_FOUND_
#endif

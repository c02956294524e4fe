/* From what a device sees of a packet to what the scheduler needs. */
#if LTUNE_WITH_STREAMS

/* Reads the key alone, and byte by byte, since a search must be quick. */
static inline uint32_t ltune_stream_key_(const ltune_estimator *e, uint32_t i)
{
    const uint8_t *key = e->stream_records + i * LTUNE_T_STREAM_SIZE;
    return (uint32_t)key[3] << 24 | (uint32_t)key[2] << 16 | (uint32_t)key[1] << 8 | key[0];
}

/* Reports whether a frame is the cyclic one. */
static inline int ltune_take_update_(ltune_stream *s, uint32_t now, uint32_t period)
{
    const uint32_t early = s->due - now; /* huge if it is late */
    if (early > period / 4 && early <= 2 * period) return 0;
    s->due = (early <= period / 4 ? s->due : now) + period;
    return 1;
}

/* Describes an arrival by the table's map of streams. The key is a CAN id, with bit 31 set if it is extended, or
 * the 32-bit FNV-1a hash of a name. Call it once for each packet, in the context that enqueues.
 *
 * A key with several frames a cycle gives them to its sensors in turn. One that is sent both cyclically and on
 * change is an update from a quarter of a period before that is due, and else an event. If the table does not name
 * the key, or streams has no room for it, this returns 0 and an event of the scheduler's first group. */
static inline int ltune_estimator_classify(ltune_estimator *e, ltune_stream *streams, uint32_t stream_count, uint32_t arrival,
                                           uint32_t key, uint32_t bits, ltune_packet *packet)
{
    const uint32_t now = e->group_count != 0 ? (uint32_t)ltune_advance_(e, arrival, ltune_arrival_slack_(e)) : 0;
    const ltune_group *update = NULL, *event = NULL;
    uint32_t first = 0, end = e->stream_count, i, frames = 0, sensor = 0;
    while (first < end) {
        const uint32_t middle = first + (end - first) / 2;
        if (ltune_stream_key_(e, middle) < key)
            first = middle + 1;
        else
            end = middle;
    }
    for (i = first; first < stream_count && i < e->stream_count && ltune_stream_key_(e, i) == key; i++) {
        const ltune_group *g;
        ltune_bin_stream_entry s;
        ltune_bin_stream(&e->table, i, &s);
        g = ltune_stream_group_(e, s.group, e->stream_side);
        if (s.events) {
            event = g;
        } else if (g && s.frames != 0) {
            if (frames <= streams[first].turn) { /* a turn that is left from another table may be too high */
                update = g;
                sensor = s.sensor + (streams[first].turn - frames < s.frames ? streams[first].turn - frames : 0);
            }
            frames += s.frames;
        }
    }
    packet->bits = bits;
    if (update && (!event || ltune_take_update_(&streams[first], now, update->period))) {
        if (++streams[first].turn >= frames) streams[first].turn = 0;
        packet->kind = LTUNE_PU;
        packet->group = (unsigned)(update - e->groups);
        packet->sensor = sensor;
        return 1;
    }
    packet->kind = LTUNE_ED;
    packet->sensor = 0;
    packet->group = event ? (unsigned)(event - e->groups) : 0;
    while (packet->group + 1 < e->group_count && ltune_is_foreign_(&e->groups[packet->group])) packet->group++;
    return event != NULL;
}

#endif

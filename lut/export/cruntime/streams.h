/* Classifying packets by the table's map of streams. */
#if LTUNE_WITH_STREAMS

/* What is remembered of a stream. Provide NAME_STREAMS of them, zeroed; more if a later table may have more. */
typedef struct {
    uint32_t turn; /* which of the key's sensors sends next */
    uint32_t due;  /* of the next update, if the key sends events too */
} ltune_stream;

/* Returns the estimator's group for a group of a table's streams, or null. */
static inline ltune_group *ltune_stream_group_(const ltune_estimator *e, unsigned listed, unsigned side)
{
    return listed < e->group_count && e->groups[listed].stream_group[side] != 0 ? &e->groups[e->groups[listed].stream_group[side] - 1] : NULL;
}

/* Prepares the side of the groups' numbers that packets do not use, so that a new table takes over in one step. */
static inline void ltune_bind_streams_(ltune_estimator *e, const ltune_bin *table)
{
    const unsigned side = !e->stream_side;
    ltune_bin_stream_entry stream;
    uint32_t i, g;
    for (i = 0; i < e->group_count; i++) {
        const char *name = ltune_bin_streams(table) != 0 ? ltune_bin_group_name(table, (unsigned)i) : NULL;
        e->groups[i].mapped = e->groups[i].stream_group[side] = 0;
        for (g = 0; name && g < e->group_count; g++)
            if (ltune_bin_same(name, e->group_names[g])) e->groups[i].stream_group[side] = (uint16_t)(g + 1);
    }
    for (i = 0; i < ltune_bin_streams(table); i++) {
        ltune_group *group;
        ltune_bin_stream(table, i, &stream);
        group = ltune_stream_group_(e, stream.group, side);
        if (group && !stream.events) group->mapped += stream.frames;
    }
    ltune_mask_(e);
    e->table = *table;
    e->stream_side = side;
    e->stream_count = ltune_bin_streams(table);
    e->stream_records = ltune_bin_stream_record(table, 0);
    ltune_unmask_(e);
}

#else
#define ltune_bind_streams_(e, new_table) ((void)((e)->table = *(new_table)))
#endif

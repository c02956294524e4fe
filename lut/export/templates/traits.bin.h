/* What version 3 adds at the end of the grid, just before the text: names of groups, streams, and traits. */
enum {
    LTUNE_T_GUARD = 0, LTUNE_T_PU_SAMPLE = 8, LTUNE_T_ED_SAMPLE = 16, LTUNE_T_NAME_BYTES = 24, LTUNE_T_STREAMS = 28,
    LTUNE_T_BELOW = 32, LTUNE_T_ABOVE = 34, LTUNE_T_FLAGS = 36, LTUNE_T_SIZE = 37, LTUNE_T_STREAM_SIZE = 14,
    LTUNE_T_PACED = 1, LTUNE_T_PROVED = 2, LTUNE_T_RECORDED = 4,
    LTUNE_T_CLASSES = 8, LTUNE_T_FOREIGN = 16, LTUNE_T_TX_QUEUE = 32
};

/* What the packets with one key are. */
typedef struct {
    uint32_t key;
    uint32_t sensor; /* the first of its sensors in its group */
    uint32_t frames; /* packets in each cycle, and so its number of sensors; at least 1 */
    unsigned group;  /* see ltune_bin_group_name */
    int events;
} ltune_bin_stream_entry;

/* The file's header lies before the grid, so even a grid that is too short is safe to read here. */
static inline int ltune_bin_check_traits(const uint8_t *grid, uint32_t size)
{
    const uint8_t *traits = grid + size - LTUNE_T_SIZE;
    const uint32_t names = ltune_grid_field(traits + LTUNE_T_NAME_BYTES, 32);
    const uint64_t streams = (uint64_t)ltune_grid_field(traits + LTUNE_T_STREAMS, 32) * LTUNE_T_STREAM_SIZE;
    return names + streams + LTUNE_T_SIZE <= size && (names == 0 || *(traits - (size_t)streams - 1) == 0);
}

/* Returns the trait at an offset, or 0 in an older version. */
static inline uint64_t ltune_bin_trait(const ltune_bin *table, unsigned at, unsigned width)
{
    if (*(table->grid - LTUNE_B_GRID + LTUNE_B_VERSION) < 3)
        return 0;
    return ltune_grid_code((const uint8_t *)table->name - LTUNE_T_SIZE + at, 0, width);
}

/* Reports whether the table is for the paced policy. */
static inline int ltune_bin_paced(const ltune_bin *table)
{
    return (ltune_bin_trait(table, LTUNE_T_FLAGS, 8) & LTUNE_T_PACED) != 0;
}

/* Reports whether the table was built with max_miss 0. ltune_bin_proved tells of one answer. */
static inline int ltune_bin_is_proved(const ltune_bin *table)
{
    return (ltune_bin_trait(table, LTUNE_T_FLAGS, 8) & LTUNE_T_PROVED) != 0;
}

/* Reports whether the table was built from a recording. Only version 3 tells. */
static inline int ltune_bin_recorded(const ltune_bin *table)
{
    return (ltune_bin_trait(table, LTUNE_T_FLAGS, 8) & LTUNE_T_RECORDED) != 0;
}

/* Returns the mean of the measured service times of updates, or of events, in ns; 0 if the file has none. */
static inline uint64_t ltune_bin_sample_ns(const ltune_bin *table, int events)
{
    return ltune_bin_trait(table, events ? LTUNE_T_ED_SAMPLE : LTUNE_T_PU_SAMPLE, 63);
}

static inline uint32_t ltune_bin_streams(const ltune_bin *table)
{
    return (uint32_t)ltune_bin_trait(table, LTUNE_T_STREAMS, 32);
}

static inline const uint8_t *ltune_bin_stream_record(const ltune_bin *table, uint32_t i)
{
    return (const uint8_t *)table->name - LTUNE_T_SIZE - (ltune_bin_streams(table) - i) * LTUNE_T_STREAM_SIZE;
}

/* Reads stream i, which must be below ltune_bin_streams. Keys ascend, and may repeat. */
static inline void ltune_bin_stream(const ltune_bin *table, uint32_t i, ltune_bin_stream_entry *stream)
{
    const uint8_t *record = ltune_bin_stream_record(table, i);
    stream->key = ltune_grid_field(record, 32);
    stream->sensor = ltune_grid_field(record + 4, 32);
    stream->frames = ltune_grid_field(record + 8, 32);
    stream->group = (unsigned)ltune_grid_field(record + 12, 15);
    stream->events = record[13] >> 7;
}

/* Returns the name of a stream's group, which is "" in a plant without groups, or NULL if there is no such group. */
static inline const char *ltune_bin_group_name(const ltune_bin *table, unsigned group)
{
    const uint8_t *end = ltune_bin_stream_record(table, 0);
    const uint8_t *name = end - (size_t)ltune_bin_trait(table, LTUNE_T_NAME_BYTES, 32);
    while (name < end && group > 0)
        group -= *name++ == 0;
    return name < end ? (const char *)name : NULL;
}

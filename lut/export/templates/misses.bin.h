/* What a bin file says of its server, and of missed updates. */
#ifndef LTUNE_BIN_MISSES_V1
#define LTUNE_BIN_MISSES_V1

/* Reports whether the table assumes that the server can interrupt a packet at any instant. */
static inline int ltune_bin_preempts(const ltune_bin *table)
{
    const char *preempt = ltune_bin_find_fixed(table, "preempt"), *fragment = ltune_bin_find_fixed(table, "fragment");
    return (!preempt || ltune_bin_same(preempt, "true")) && (!fragment || ltune_bin_same(fragment, "none")) &&
           ltune_bin_find_axis(table, "fragment") < 0;
}

/* Returns the bytes of the grid that lie beyond an offset. */
static inline uint32_t ltune_bin_beyond(const ltune_bin *table, uint32_t at)
{
    const uint32_t size = ltune_grid_field(table->grid - LTUNE_B_GRID + LTUNE_B_TEXT_AT, 32) - LTUNE_B_GRID;
    return at < size ? size - at : 0;
}

static inline int ltune_bin_is_first_version(const ltune_bin *table)
{
    return ltune_grid_field(table->grid - LTUNE_B_GRID + LTUNE_B_VERSION, 16) == 1;
}

/* Reports whether the table was tuned under a bound on missed updates, which may be 0. */
static inline int ltune_bin_bounded(const ltune_bin *table)
{
    const uint32_t at = ltune_grid_end(table->grid);
    return !ltune_bin_is_first_version(table) && ltune_bin_beyond(table, at) >= LTUNE_U_BITS + (ltune_grid_nodes(table->grid) + 7) / 8 &&
           (ltune_grid_field(table->grid + at, 32) != 0 || ltune_bin_is_proved(table));
}

/* Returns that bound in millionths, or 0 if there is none. It takes the float apart, and so needs no FPU. */
static inline uint32_t ltune_bin_bound(const ltune_bin *table)
{
    const uint32_t bits = ltune_bin_bounded(table) ? ltune_grid_field(table->grid + ltune_grid_end(table->grid), 32) : 0;
    const uint32_t shift = 149 - (bits >> 23); /* leaves one bit to round by */
    return shift < 64 ? (uint32_t)((((bits & 0x7fffff) | 0x800000) * UINT64_C(1000000) >> shift) + 1) >> 1 : 0;
}

/* Reports whether the point is where no setting keeps that bound. */
static inline int ltune_bin_unmet(const ltune_bin *table, const int64_t *axes)
{
    return ltune_bin_bounded(table) && ltune_grid_unmet(table->grid, axes);
}

/* Reports whether the answer for the point provably misses no update. A clamped or unmet one never does. */
static inline int ltune_bin_proved(const ltune_bin *table, const int64_t *axes)
{
    return ltune_bin_is_proved(table) && !ltune_bin_lookup(table, axes).clamped && !ltune_bin_unmet(table, axes);
}

/* As ltune_bin_proved, but as in "ltune lookup" it also holds for a point that is clamped on a side
 * where the plant is no harder than at the table's edge: with fewer sensors, say, or more events. */
static inline int ltune_bin_proved_at(const ltune_bin *table, const int64_t *axes)
{
    const uint8_t *grid = table->grid;
    unsigned a;
    for (a = 0; a < table->axes; a++) {
        if (!axes || axes[a] == LTUNE_UNKNOWN)
            return 0;
        if (axes[a] < ltune_grid_breakpoint(grid, a, 0) && ltune_bin_trait(table, LTUNE_T_BELOW, 16) >> a & 1)
            return 0;
        if (axes[a] > ltune_grid_breakpoint(grid, a, ltune_grid_count(grid, a) - 1) && ltune_bin_trait(table, LTUNE_T_ABOVE, 16) >> a & 1)
            return 0;
    }
    return ltune_bin_is_proved(table) && !ltune_bin_unmet(table, axes);
}

/* Returns the block of nodes that holds a node: 2^shift breakpoints along each axis. */
static inline uint32_t ltune_bin_block(const ltune_bin *table, const uint8_t *shifts, uint32_t node)
{
    uint32_t block = 0, stride = 1;
    unsigned a = table->axes;
    while (a-- > 0) {
        const uint32_t count = ltune_grid_count(table->grid, a);
        block += (node % count >> (shifts[a] & 15)) * stride;
        stride *= ((count - 1) >> (shifts[a] & 15)) + 1;
        node /= count;
    }
    return block;
}

/* Returns roughly how many updates in a million the table expects to be missed, or -1
 * if the file does not say or a value is unknown. */
static inline int32_t ltune_bin_miss(const ltune_bin *table, const int64_t *axes)
{
    const uint32_t nodes = ltune_grid_nodes(table->grid);
    const uint8_t *shifts;
    uint32_t at = ltune_grid_end(table->grid), corner;
    uint64_t sum = 0; /* in units of 2^-32 */
    ltune_grid_cell cell;
    if (!ltune_bin_is_first_version(table))
        at += LTUNE_U_BITS + (ltune_bin_bounded(table) ? (nodes + 7) / 8 : 0);
    if (ltune_bin_beyond(table, at) <= table->axes || !ltune_grid_find(&cell, table->grid, axes))
        return -1;
    shifts = table->grid + at;
    if (ltune_bin_beyond(table, at + table->axes) <= ltune_bin_block(table, shifts, nodes - 1) / 2)
        return -1;
    for (corner = 0; corner >> cell.spans == 0; corner++) {
        const uint32_t block = ltune_bin_block(table, shifts, ltune_grid_corner(&cell, corner));
        uint64_t share = UINT64_C(1000000) << 32 >> ltune_grid_code(shifts + table->axes, block, 4);
        unsigned s;
        for (s = 0; s < cell.spans; s++)
            share = ltune_grid_scale(share, corner >> s & 1 ? cell.weights[s] : ~cell.weights[s]);
        sum += share;
    }
    return (int32_t)((sum + UINT32_C(0x80000000)) >> 32);
}

#endif

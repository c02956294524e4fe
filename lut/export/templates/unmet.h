/* What follows the settings in the grid of a table with a bound on missed updates: that bound, and a bit for each node. */
#ifndef LTUNE_UNMET_V1
#define LTUNE_UNMET_V1

enum { LTUNE_U_BITS = 4 }; /* their offset */

static inline uint32_t ltune_grid_count(const uint8_t *grid, unsigned a)
{
    return ltune_grid_field(ltune_grid_record(grid, a) + LTUNE_A_COUNT, 16);
}

static inline uint32_t ltune_grid_nodes(const uint8_t *grid)
{
    uint32_t nodes = 1;
    unsigned a = LTUNE_READ_(byte, grid + LTUNE_G_COUNT);
    while (a-- > 0)
        nodes *= ltune_grid_count(grid, a);
    return nodes;
}

/* Returns the offset at which the settings end. */
static inline uint32_t ltune_grid_end(const uint8_t *grid)
{
    return ltune_grid_field(grid + LTUNE_G_LE_AT, 32) + (ltune_grid_nodes(grid) * LTUNE_READ_(byte, grid + LTUNE_G_LE_BITS) + 7) / 8;
}

/* Finds the cell around a point. Returns 0 if a value is unknown. */
static inline int ltune_grid_find(ltune_grid_cell *cell, const uint8_t *grid, const int64_t *axes)
{
    uint32_t stride = 1;
    unsigned a = LTUNE_READ_(byte, grid + LTUNE_G_COUNT);
    cell->node = cell->spans = 0;
    while (a-- > 0) {
        if (!axes || axes[a] == LTUNE_UNKNOWN)
            return 0;
        (void)ltune_grid_place(cell, grid, a, axes[a], ltune_grid_count(grid, a), stride);
        stride *= ltune_grid_count(grid, a);
    }
    return 1;
}

static inline uint32_t ltune_grid_corner(const ltune_grid_cell *cell, uint32_t corner)
{
    uint32_t node = cell->node;
    unsigned s;
    for (s = 0; s < cell->spans; s++)
        if (corner >> s & 1)
            node += cell->strides[s];
    return node;
}

/* Reports whether any node that has a part in the answer is unmet. */
static inline int ltune_grid_unmet(const uint8_t *grid, const int64_t *axes)
{
    const uint8_t *bits = grid + ltune_grid_end(grid) + LTUNE_U_BITS;
    ltune_grid_cell cell;
    uint32_t corner;
    if (!ltune_grid_find(&cell, grid, axes))
        return 0;
    for (corner = 0; corner >> cell.spans == 0; corner++)
        if (ltune_grid_code(bits, ltune_grid_corner(&cell, corner), 1))
            return 1;
    return 0;
}

#endif

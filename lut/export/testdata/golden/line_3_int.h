/* Written by ltune export; do not edit. C99 or C++, integers only, no heap, no division.
 *
 * table: line-3
 * digest: 32b0098e1f268c3ad7657c006dbbc3499443b24a2e33b3bd39b85a39dff9afa7
 * policy: defer
 * server: interruption is assumed: an event in service gives way to an update at any instant
 * nodes: 6
 * regret: mean 0.0004 / p99 0.0021 / max 0.0035 of V at 400 points (noise floor 0.0006)
 * l_t: the age at which a waiting update is promoted. While one is promoted, updates go before events.
 * l_t: it is for the shortest deadline l_d. An update with the deadline D is promoted at the age l_t x D / l_d.
 * l_e: the age at which an unfinished event is set aside until nothing else waits.
 * l_d: 10 ms
 * axis 0: sensors = 10 to 50 (breakpoints: 3)
 * axis 1: ed_rate = 0.002/ms to 0.008/ms (breakpoints: 2)
 * fixed: period = 50 ms
 * fixed: pu_size = 10 bits
 * fixed: ed_size = 200 bits
 * fixed: service_rate = 100 bits/ms
 * fixed: deadline = 10 ms
 * fixed: ed_rolloff = 1/ms
 * fixed: ed_inflection = 20 ms
 * fixed: pu_weight = 1
 * fixed: ed_weight = 1
 * fixed: phase = sync
 * fixed: service = exponential
 * fixed: drop = true
 * fixed: service_cv = 1
 * fixed: packet_cost = 0 ms
 * fixed: sensor_scale = 1
 * fixed: ed_rate_scale = 1
 * quantisation error: at most 0.0000055% of the deadline in l_t, 0.0000055% in l_e
 *
 * Each function takes one value for each axis, in the order above, times that axis' SCALE. A value
 * outside its range is clamped. LTUNE_UNKNOWN gets the safe answer: l_t = 0 and the largest l_e.
 */
#ifndef line_3_INTEGER_32b0098e
#define line_3_INTEGER_32b0098e

/* An AVR copies constants to RAM. With LTUNE_PROGMEM defined, tables stay in its first 64 KiB of flash. */
#ifndef LTUNE_FLASH_
#ifdef LTUNE_PROGMEM
#include <avr/pgmspace.h>
#define LTUNE_FLASH_ PROGMEM
#define LTUNE_READ_(type, address) pgm_read_##type(address)
#else
#define LTUNE_FLASH_
#define LTUNE_READ_(type, address) (*(address))
#endif
#endif

/* The lookup in a packed grid. It is the same in every header that needs it. */
#ifndef LTUNE_GRID_V1
#define LTUNE_GRID_V1

#include <stdint.h>

#define LTUNE_MAX_AXES 16
/* Stands for a value that is not known, as NaN does among floats. */
#define LTUNE_UNKNOWN INT64_MIN

typedef struct {
    int64_t lt_ns;
    int64_t le_ns;    /* 0 in a threshold table */
    unsigned clamped; /* bit a: the value for axis a was outside the table, or unknown */
} ltune_answer;

/* Offsets in a grid and in each of its axis records. */
enum {
    LTUNE_G_COUNT = 0, LTUNE_G_DEADLINE_AXIS = 1, LTUNE_G_LT_BITS = 2, LTUNE_G_LE_BITS = 3,
    LTUNE_G_LT_AT = 4, LTUNE_G_LE_AT = 8, LTUNE_G_DEADLINE = 12, LTUNE_G_LE_BASIS = 20,
    LTUNE_G_SAFE_LE = 28, LTUNE_G_RECORDS = 36,
    LTUNE_A_FIRST = 0, LTUNE_A_STEP = 8, LTUNE_A_CODES_AT = 16, LTUNE_A_COUNT = 20, LTUNE_A_BITS = 22,
    LTUNE_A_DECIMALS = 23, LTUNE_A_SIZE = 24
};

/* The cell around a point: one span for each axis on which it lies between breakpoints. */
typedef struct {
    uint64_t weights[LTUNE_MAX_AXES]; /* of the far side, in units of 2^-64 */
    uint32_t strides[LTUNE_MAX_AXES];
    uint64_t basis[2];                /* on the near and the far side of the deadline axis */
    uint32_t deadline_bit;            /* set in the numbers of the corners on that far side */
    uint32_t node;
    unsigned spans;
} ltune_grid_cell;

/* Reads item i of an array of items that are width bits wide, least significant first. */
static inline uint64_t ltune_grid_code(const uint8_t *codes, uint32_t i, unsigned width)
{
    uint32_t bit = i * width;
    uint64_t code = 0;
    unsigned done = 0;
    while (done < width) {
        unsigned skip = (unsigned)(bit & 7);
        code |= (uint64_t)(LTUNE_READ_(byte, codes + (bit >> 3)) >> skip) << done;
        done += 8 - skip;
        bit += 8 - skip;
    }
    return width < 64 ? code & (((uint64_t)1 << width) - 1) : code;
}

static inline uint32_t ltune_grid_field(const uint8_t *at, unsigned width)
{
    return (uint32_t)ltune_grid_code(at, 0, width);
}

static inline const uint8_t *ltune_grid_record(const uint8_t *grid, unsigned a)
{
    return grid + LTUNE_G_RECORDS + a * LTUNE_A_SIZE;
}

static inline int64_t ltune_grid_breakpoint(const uint8_t *grid, unsigned a, uint32_t i)
{
    const uint8_t *record = ltune_grid_record(grid, a);
    const uint8_t *codes = grid + ltune_grid_field(record + LTUNE_A_CODES_AT, 32);
    unsigned width = LTUNE_READ_(byte, record + LTUNE_A_BITS);
    uint64_t code = width ? ltune_grid_code(codes, i, width) : i;
    uint64_t step = ltune_grid_code(record + LTUNE_A_STEP, 0, 64);
    return (int64_t)(ltune_grid_code(record + LTUNE_A_FIRST, 0, 64) + step * code);
}

/* Returns part / whole in units of 2^-64, for part < whole < 2^63. */
static inline uint64_t ltune_grid_ratio(uint64_t part, uint64_t whole)
{
    uint64_t ratio = 0;
    unsigned i;
    for (i = 0; i < 64; i++) {
        part <<= 1;
        ratio <<= 1;
        if (part >= whole) {
            part -= whole;
            ratio |= 1;
        }
    }
    return ratio;
}

/* Returns x * ratio / 2^64. */
static inline uint64_t ltune_grid_scale(uint64_t x, uint64_t ratio)
{
    uint64_t xl = (uint32_t)x, xh = x >> 32, rl = (uint32_t)ratio, rh = ratio >> 32;
    uint64_t middle = xh * rl + (xl * rl >> 32);
    return xh * rh + (middle >> 32) + ((xl * rh + (uint32_t)middle) >> 32);
}

/* Counts through the cell's corners in binary; each carry blends two finished halves.
 * A code counts 4000ths of a basis, which for l_t is its node's deadline. */
static inline int64_t ltune_grid_blend(const ltune_grid_cell *cell, const uint8_t *codes, unsigned width)
{
    const uint64_t one_4000th = UINT64_C(4611686018427388);
    uint64_t pending[LTUNE_MAX_AXES];
    uint32_t node = cell->node, corner;
    unsigned s;
    for (s = 0; s < LTUNE_MAX_AXES; s++)
        pending[s] = 0;
    for (corner = 0;; corner++) {
        uint64_t value = ltune_grid_code(codes, node, width) * cell->basis[(corner & cell->deadline_bit) != 0];
        for (s = 0; s < cell->spans && (corner >> s & 1); s++) {
            if (value >= pending[s])
                value = pending[s] + ltune_grid_scale(value - pending[s], cell->weights[s]);
            else
                value = pending[s] - ltune_grid_scale(pending[s] - value, cell->weights[s]);
            node -= cell->strides[s];
        }
        if (s >= cell->spans)
            return (int64_t)ltune_grid_scale(value + 2000, one_4000th);
        pending[s] = value;
        node += cell->strides[s];
    }
}

/* Adds axis a to the cell, and returns whether x lies outside that axis. */
static inline unsigned ltune_grid_place(ltune_grid_cell *cell, const uint8_t *grid, unsigned a, int64_t x,
                                        uint32_t count, uint32_t stride)
{
    uint32_t low = 0, high = count - 1;
    int64_t below;
    while (low < high) {
        uint32_t middle = high - (high - low) / 2;
        if (ltune_grid_breakpoint(grid, a, middle) <= x)
            low = middle;
        else
            high = middle - 1;
    }
    below = ltune_grid_breakpoint(grid, a, low);
    cell->node += low * stride;
    if (a == LTUNE_READ_(byte, grid + LTUNE_G_DEADLINE_AXIS))
        cell->basis[0] = (uint64_t)below;
    if (x > below && low < count - 1) {
        int64_t above = ltune_grid_breakpoint(grid, a, low + 1);
        if (a == LTUNE_READ_(byte, grid + LTUNE_G_DEADLINE_AXIS)) {
            cell->basis[1] = (uint64_t)above;
            cell->deadline_bit = (uint32_t)1 << cell->spans;
        }
        cell->weights[cell->spans] = ltune_grid_ratio((uint64_t)(x - below), (uint64_t)(above - below));
        cell->strides[cell->spans++] = stride;
        return 0;
    }
    return x != below;
}

static inline ltune_answer ltune_grid_lookup(const uint8_t *grid, const int64_t *axes)
{
    ltune_answer answer;
    ltune_grid_cell cell;
    uint32_t stride = 1;
    unsigned a = LTUNE_READ_(byte, grid + LTUNE_G_COUNT), unknown = 0;

    answer.clamped = 0;
    cell.basis[0] = cell.basis[1] = ltune_grid_code(grid + LTUNE_G_DEADLINE, 0, 64);
    cell.deadline_bit = cell.node = cell.spans = 0;
    while (a-- > 0) {
        uint32_t count = ltune_grid_field(ltune_grid_record(grid, a) + LTUNE_A_COUNT, 16);
        int64_t x = axes ? axes[a] : LTUNE_UNKNOWN;
        unknown |= x == LTUNE_UNKNOWN;
        answer.clamped |= ltune_grid_place(&cell, grid, a, x, count, stride) << a;
        stride *= count;
    }
    answer.lt_ns = 0;
    answer.le_ns = (int64_t)ltune_grid_code(grid + LTUNE_G_SAFE_LE, 0, 63);
    if (!unknown) {
        unsigned lt_bits = LTUNE_READ_(byte, grid + LTUNE_G_LT_BITS), le_bits = LTUNE_READ_(byte, grid + LTUNE_G_LE_BITS);
        answer.lt_ns = ltune_grid_blend(&cell, grid + ltune_grid_field(grid + LTUNE_G_LT_AT, 32), lt_bits);
        cell.basis[0] = cell.basis[1] = ltune_grid_code(grid + LTUNE_G_LE_BASIS, 0, 64);
        if (le_bits)
            answer.le_ns = ltune_grid_blend(&cell, grid + ltune_grid_field(grid + LTUNE_G_LE_AT, 32), le_bits);
    }
    return answer;
}

#endif

#define line_3_NAME "line-3"
#define line_3_DIGEST "32b0098e1f268c3ad7657c006dbbc3499443b24a2e33b3bd39b85a39dff9afa7"
#define line_3_DEFER 1 /* whether the table has an l_e */
#define line_3_PACED 0 /* whether l_t counts from an update's turn */
#define line_3_PROVED 0 /* whether the table was built with max_miss 0 */
#define line_3_AXES 2
#define line_3_AXIS_SENSORS 0 /* a count */
#define line_3_AXIS_ED_RATE 1 /* 1/ms */
#define line_3_SCALE_SENSORS INT64_C(1000000) /* gives millionths */
#define line_3_SCALE_ED_RATE INT64_C(1000000000000) /* gives nHz */

static const uint8_t line_3_packed[105] LTUNE_FLASH_ = {
    0x02, 0xff, 0x0c, 0x0d, 0x56, 0x00, 0x00, 0x00, 0x5f, 0x00, 0x00, 0x00, 0x80, 0x96, 0x98, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x80, 0x96, 0x98, 0x00, 0x00, 0x00, 0x00, 0x00, 0xc0, 0xea, 0x21, 0x01,
    0x00, 0x00, 0x00, 0x00, 0x80, 0x96, 0x98, 0x00, 0x00, 0x00, 0x00, 0x00, 0x80, 0x96, 0x98, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x54, 0x00, 0x00, 0x00, 0x03, 0x00, 0x03, 0x06, 0x00, 0x94, 0x35, 0x77,
    0x00, 0x00, 0x00, 0x00, 0x00, 0xbc, 0xa0, 0x65, 0x01, 0x00, 0x00, 0x00, 0x56, 0x00, 0x00, 0x00,
    0x02, 0x00, 0x00, 0x0c, 0x08, 0x01, 0x28, 0x0a, 0x7d, 0x98, 0x08, 0x64, 0xe8, 0x03, 0x19, 0xb0,
    0x1d, 0x20, 0xc3, 0x76, 0x80, 0x0c, 0xdb, 0x01, 0x32
};

/* Returns the setting, and the axes that were clamped. */
static inline ltune_answer line_3_answer_ns(const int64_t *axes)
{
    return ltune_grid_lookup(line_3_packed, axes);
}

/* Returns l_t in ns. */
static inline int64_t line_3_lt_ns(const int64_t *axes)
{
    return line_3_answer_ns(axes).lt_ns;
}

/* Returns l_e in ns. */
static inline int64_t line_3_le_ns(const int64_t *axes)
{
    return line_3_answer_ns(axes).le_ns;
}

/* Reports whether the point is where no setting keeps the table's bound on missed updates. */
static inline int line_3_unmet_int(const int64_t *axes)
{
    (void)axes;
    return 0; /* it has none */
}

/* Reports whether the answer for the point provably misses no update. */
static inline int line_3_proved_int(const int64_t *axes)
{
    return line_3_PROVED && !line_3_answer_ns(axes).clamped && !line_3_unmet_int(axes);
}

#endif

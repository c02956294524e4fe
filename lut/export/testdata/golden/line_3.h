/* Written by ltune export; do not edit. C99 or C++, single precision, no heap, no libm.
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
 * quantisation error: at most 0.000063% of the deadline in l_t, 0.00017% in l_e
 *
 * Each function takes one value for each axis, in the order and units above. A value outside
 * its range is clamped. A NaN gets the safe answer: l_t = 0 and the largest l_e.
 */
#ifndef line_3_FLOAT_32b0098e
#define line_3_FLOAT_32b0098e

#include <stdint.h>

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

#define line_3_NAME "line-3"
#define line_3_DIGEST "32b0098e1f268c3ad7657c006dbbc3499443b24a2e33b3bd39b85a39dff9afa7"
#define line_3_DEFER 1 /* whether the table has an l_e */
#define line_3_PACED 0 /* whether l_t counts from an update's turn */
#define line_3_PROVED 0 /* whether the table was built with max_miss 0 */
#define line_3_AXES 2
#define line_3_AXIS_SENSORS 0 /* a count */
#define line_3_AXIS_ED_RATE 1 /* 1/ms */

static const uint16_t line_3_counts[2] LTUNE_FLASH_ = {3, 2};

static const float line_3_breakpoints[5] LTUNE_FLASH_ = {
    10.0f, 20.0f, 50.0f, 0.002f, 0.008f
};

/* l_t in ms at each node; the last axis varies fastest. */
static const float line_3_lt_nodes[6] LTUNE_FLASH_ = {
    6.5f, 5.0f, 5.5f, 4.0f, 2.5f, 1.0f
};

/* l_e in ms at each node; the last axis varies fastest. */
static const float line_3_le_nodes[6] LTUNE_FLASH_ = {
    19.0f, 16.0f, 19.0f, 16.0f, 19.0f, 16.0f
};

/* Reads the bits, since -ffast-math removes x != x. */
static inline int line_3_is_nan(const float *x)
{
    uint32_t bits;
    unsigned i;
    for (i = 0; i < sizeof bits; i++)
        ((unsigned char *)&bits)[i] = ((const unsigned char *)x)[i];
    return (bits & 0x7fffffffu) > 0x7f800000u;
}

static inline float line_3_interpolate(const float *nodes, const float *axes, float safe)
{
    const float *breakpoints = line_3_breakpoints + 5;
    float weights[line_3_AXES] = {0.0f}, pending[line_3_AXES] = {0.0f};
    uint32_t strides[line_3_AXES] = {0}, stride = 1, node = 0, corner;
    unsigned a = line_3_AXES, spans = 0;

    while (a-- > 0) {
        unsigned last = LTUNE_READ_(word, &line_3_counts[a]) - 1u, low = 0, high = last;
        float below;
        if (!axes || line_3_is_nan(&axes[a]))
            return safe;
        breakpoints -= last + 1;
        while (low < high) {
            unsigned middle = high - (high - low) / 2;
            if (LTUNE_READ_(float, &breakpoints[middle]) <= axes[a])
                low = middle;
            else
                high = middle - 1;
        }
        node += low * stride;
        below = LTUNE_READ_(float, &breakpoints[low]);
        if (low < last && axes[a] > below) {
            weights[spans] = (axes[a] - below) / (LTUNE_READ_(float, &breakpoints[low + 1]) - below);
            strides[spans++] = stride;
        }
        stride *= last + 1;
    }
    /* Counts through the cell's corners in binary; each carry blends two finished halves. */
    for (corner = 0;; corner++) {
        float value = LTUNE_READ_(float, &nodes[node]);
        for (a = 0; a < spans && (corner >> a & 1); a++) {
            value = pending[a] + weights[a] * (value - pending[a]);
            node -= strides[a];
        }
        if (a >= spans)
            return value;
        pending[a] = value;
        node += strides[a];
    }
}

/* Returns l_t in ms. */
static inline float line_3_lt_ms(const float *axes)
{
    return line_3_interpolate(line_3_lt_nodes, axes, 0.0f);
}

/* Returns l_e in ms. */
static inline float line_3_le_ms(const float *axes)
{
    return line_3_interpolate(line_3_le_nodes, axes, 19.0f);
}

/* Returns the axes whose value is outside the table or NaN; bit a stands for axis a. */
static inline unsigned line_3_clamped(const float *axes)
{
    unsigned clamped = 0;
    if (!axes || line_3_is_nan(&axes[0]) || axes[0] < (float)10.0f || axes[0] > (float)50.0f)
        clamped |= 1u << 0;
    if (!axes || line_3_is_nan(&axes[1]) || axes[1] < (float)0.002f || axes[1] > (float)0.008f)
        clamped |= 1u << 1;
    return clamped;
}

/* Reports whether the point is where no setting keeps the table's bound on missed updates. */
static inline int line_3_unmet(const float *axes)
{
    (void)axes;
    return 0;
}

/* Reports whether the answer for the point provably misses no update. */
static inline int line_3_proved(const float *axes)
{
    return line_3_PROVED && !line_3_clamped(axes) && !line_3_unmet(axes);
}

#endif

/* The events that a filter could pass, and their sums along one feature. sums.py has the same in NumPy.
 *
 * `levels` is (features, events). A filter has a slope and an offset for each feature, which turn a level into its pull.
 */

#include "../../flow/vectors.h"
#include "../../scoring/rows.h"

typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));

/* List the events whose distance is below FAR without its largest part, and return their number. */
ptrdiff_t within_reach(const uint8_t *levels, ptrdiff_t features, ptrdiff_t events, const float *slopes,
                       const float *offsets, int32_t *restrict found)
{
    uint8_t flags[TILE + SPARE];
    uint16_t rows[TILE + SPARE];
    ptrdiff_t count = 0;
    for (ptrdiff_t start = 0; start < events; start += TILE) {
        float total[TILE] = {0}, largest[TILE] = {0};
        ptrdiff_t n = tile_from(start, events);
        for (ptrdiff_t f = 0; f < features; f++)
            for (ptrdiff_t i = 0, end = slopes[f] ? n : 0; i < end; i++) {
                float pull = levels[f * events + start + i] * slopes[f] + offsets[f], own = pull * pull;
                total[i] += own < largest[i] ? own : largest[i];
                largest[i] = own > largest[i] ? own : largest[i];
            }
        for (ptrdiff_t i = 0; i < n; i++) flags[i] = total[i] < FAR;
        n = flagged(flags, n, rows);
        for (ptrdiff_t i = 0; i < n; i++) found[count++] = start + rows[i];
    }
    return count;
}

/* Copy these `rows` of so many `columns`, whose entries have 1, 2 or 4 bytes. */
void take(const void *from, ptrdiff_t bytes, ptrdiff_t columns, ptrdiff_t events, const int32_t *rows, ptrdiff_t count,
          void *restrict to)
{
#define TAKE(type) for (ptrdiff_t i = 0; i < count; i++) ((type *)to)[c * count + i] = ((const type *)from)[c * events + rows[i]]
    for (ptrdiff_t c = 0; c < columns; c++)
        if (bytes == 1) TAKE(uint8_t);
        else if (bytes == 2) TAKE(uint16_t);
        else TAKE(uint32_t);
}

/* Add w g to `table` (levels, bins), and the terms of the next two cumulants to `higher` (levels, 2). */
void sum_along(const uint8_t *levels, ptrdiff_t features, ptrdiff_t events, const float *slopes, const float *offsets,
               ptrdiff_t feature, const uint16_t *bins, const float *weights, const float *collision_weights,
               ptrdiff_t bin_count, double *restrict table, Pair *restrict higher)
{
    uint8_t flags[TILE + SPARE];
    uint16_t rows[TILE + SPARE];
    for (ptrdiff_t start = 0; start < events; start += TILE) {
        float g[TILE] = {0};
        ptrdiff_t n = tile_from(start, events);
        for (ptrdiff_t f = 0; f < features; f++)
            for (ptrdiff_t i = 0, end = slopes[f] && f != feature ? n : 0; i < end; i++) {
                float pull = levels[f * events + start + i] * slopes[f] + offsets[f];
                g[i] += pull * pull;
            }
        for (ptrdiff_t i = 0; i < n; i++) {
            flags[i] = g[i] < FAR;
            g[i] = g[i] < FAR ? g[i] : FAR;
        }
        for (ptrdiff_t i = 0; i < n; i += LANES) *(vec *)(g + i) = power_of_two(*(vec *)(g + i) * -0.7213475204f);
        n = flagged(flags, n, rows);
        for (ptrdiff_t i = 0; i < n; i++) {
            ptrdiff_t event = start + rows[i], level = levels[feature * events + event];
            float own = weights[event] * g[rows[i]], step = collision_weights[event] * g[rows[i]];
            float square = __builtin_fabsf(own) * step;
            table[level * bin_count + bins[event]] += own;
            higher[level] += (Pair){square, square * step};
        }
    }
}

/* A filter's sums along one feature. sums.py has the same in NumPy, to the last bit. */

#include "../../scoring/rows.h"

typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));

/* Clear the flags of the events whose level lies outside these limits. */
INLINE void cut(uint8_t *flags, const uint8_t *column, uint8_t first, uint8_t span, ptrdiff_t n)
{
    ptrdiff_t i = 0;
    for (; i + 4 * LANES <= n; i += 4 * LANES) *(Bytes *)(flags + i) &= (Bytes)(*(const Bytes *)(column + i) - first <= span);
    for (; i < n; i++) flags[i] &= (uint8_t)(column[i] - first) <= span;
}

/* Add w g to `table` (LEVELS, bin_count), and the terms of the next two cumulants to `higher` (LEVELS, 2).
 *
 * `levels` is (features, events). g is the product of the `factors` (count, LEVELS) of so many `others` of them, and
 * counts only above `least`. */
void sum_along(const uint8_t *levels, ptrdiff_t events, ptrdiff_t feature, const int64_t *others, const float *factors,
               ptrdiff_t count, double least, const uint16_t *bins, const float *weights, const float *collision_weights,
               ptrdiff_t bin_count, double *restrict table, Pair *restrict higher)
{
    uint8_t flags[TILE + SPARE], first[count + 1], last[count + 1];
    uint16_t rows[TILE + SPARE], kept[TILE + SPARE];
    float g[TILE];
    for (ptrdiff_t k = 0; k < count; k++) {
        for (first[k] = 0; first[k] < LEVELS - 1 && factors[k * LEVELS + first[k]] <= (float)least;) first[k]++;
        for (last[k] = LEVELS - 1; last[k] > first[k] && factors[k * LEVELS + last[k]] <= (float)least;) last[k]--;
    }
    for (ptrdiff_t start = 0; start < events; start += TILE) {
        ptrdiff_t n = tile_from(start, events);
        memset(flags, 1, n);
        for (ptrdiff_t k = 0; k < count; k++) cut(flags, levels + others[k] * events + start, first[k], last[k] - first[k], n);
        n = flagged(flags, n, rows);
        for (ptrdiff_t i = 0; i < n; i++) g[i] = 1;
        for (ptrdiff_t k = 0; k < count; k++) {
            const uint8_t *column = levels + others[k] * events + start;
            _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < n; i++) g[i] *= factors[k * LEVELS + column[rows[i]]];
        }
        for (ptrdiff_t i = 0; i < n; i++) flags[i] = g[i] > (float)least;
        n = flagged(flags, n, kept);
        for (ptrdiff_t j = 0; j < n; j++) {
            ptrdiff_t i = kept[j], event = start + rows[i], level = levels[feature * events + event];
            float own = weights[event] * g[i], step = collision_weights[event] * g[i], square = __builtin_fabsf(own) * step;
            table[level * bin_count + bins[event]] += own;
            higher[level] += (Pair){square, square * step};
        }
    }
}

/* Finding each event's level, and its place there. lookup.py has the same in NumPy, to the last bit. */

#include "rows.h"

#define BINS 256
#define ABREAST 8 /* searches that run side by side, since each step waits for the one before */

/* How many of BINS - 1 rising `edges` lie below each value, without a branch. The values lie `stride` apart. */
void count_below(const double *edges, const double *values, ptrdiff_t stride, ptrdiff_t events, uint8_t *counts)
{
    for (ptrdiff_t first = 0; first < events; first += ABREAST) {
        ptrdiff_t count[ABREAST] = {0}, n = events - first < ABREAST ? events - first : ABREAST;
        double own[ABREAST];
        for (int i = 0; i < ABREAST; i++) own[i] = values[(first + (i < n ? i : 0)) * stride];
        _Pragma("GCC unroll 8") for (ptrdiff_t step = BINS / 2; step; step /= 2)
            _Pragma("GCC unroll 8") for (int i = 0; i < ABREAST; i++) {
                count[i] += step * (edges[count[i] + step - 1] < own[i]);
                __asm__("" : "+r"(count[i])); /* vectors would have to gather, which is slower */
            }
        for (int i = 0; i < n; i++) counts[first + i] = count[i];
    }
}

/* The `mixed` of keys.py. */
static inline uint64_t mixed(uint64_t word)
{
    word += 0x9E3779B97F4A7C15;
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
    word = (word ^ word >> 27) * 0x94D049BB133111EB;
    return word ^ word >> 31;
}

/* `values` and `found` are (events, features), `edges` is (features, BINS - 1), and `table` (steps, features, points). */
void within_levels(const double *edges, const double *values, const uint8_t *steps, const uint64_t *keys,
                   const float *table, ptrdiff_t points, ptrdiff_t features, ptrdiff_t events, float *restrict found)
{
    uint8_t levels[TILE];
    float places[TILE];
    for (ptrdiff_t start = 0; start < events; start += TILE)
        for (ptrdiff_t f = 0, n = tile_from(start, events); f < features; f++) {
            count_below(edges + f * (BINS - 1), values + start * features + f, features, n, levels);
            for (ptrdiff_t i = 0; i < n; i++) places[i] = (int32_t)(mixed(keys[start + i] + f) >> 40) * 0x1p-24f;
            for (ptrdiff_t i = 0; i < n; i++) {
                const float *ends = table + (steps[start + i] * features + f) * points + levels[i];
                found[(start + i) * features + f] = ends[0] + (ends[1] - ends[0]) * places[i];
            }
        }
}

/* Round `scores` (events, features) down to levels of one width, as `levels` (features, events). */
void even_levels(const float *scores, double width, ptrdiff_t count, ptrdiff_t features, ptrdiff_t events,
                 uint8_t *restrict levels)
{
    const float step = width, middle = count / 2.0, last = count - 1;
    const ptrdiff_t rows = 1 + TILE / features;
    uint8_t flat[rows * features];
    for (ptrdiff_t start = 0; start < events; start += rows) {
        ptrdiff_t n = events - start < rows ? events - start : rows;
        for (ptrdiff_t i = 0; i < n * features; i++) {
            float level = scores[start * features + i] / step + middle;
            level = level > 0 ? level : 0;
            flat[i] = (int32_t)(level < last ? level : last);
        }
        for (ptrdiff_t f = 0; f < features; f++)
            for (ptrdiff_t i = 0; i < n; i++) levels[f * events + start + i] = flat[i * features + f];
    }
}

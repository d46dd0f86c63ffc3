/* A blob's events and its loss. blob_sums.py has the same in NumPy. Events are stored by column. */

#include "../rows.h"

#define NEGLIGIBLE -25.0f

/* List the events whose squared distance in the `columns` is below the `limit`, and return their number. */
ptrdiff_t rows_within(const float *z, ptrdiff_t events, const int64_t *columns, const float *centre, const float *width,
                      ptrdiff_t count, double limit, int64_t *restrict found)
{
    uint8_t flags[TILE + SPARE];
    uint16_t rows[TILE + SPARE];
    ptrdiff_t total = 0;
    for (ptrdiff_t start = 0; start < events; start += TILE) {
        float distance[TILE] = {0};
        ptrdiff_t n = tile_from(start, events);
        for (ptrdiff_t k = 0; k < count; k++)
            for (ptrdiff_t i = 0; i < n; i++) {
                float pull = (z[columns[k] * events + start + i] - centre[k]) / width[k];
                distance[i] += pull * pull;
            }
        for (ptrdiff_t i = 0; i < n; i++) flags[i] = distance[i] < (float)limit;
        n = flagged(flags, n, rows);
        for (ptrdiff_t i = 0; i < n; i++) found[total++] = start + rows[i];
    }
    return total;
}

/* The first n values, and zeros after them. */
INLINE vec loaded(const float *values, ptrdiff_t n)
{
    vec own = {0};
    if (n >= LANES) return *(const vec *)values;
    memcpy(&own, values, n * sizeof(float));
    return own;
}

/* log(1 + x) for x >= 0. 1 + x is 2^e m with m between √½ and √2, and log m is 2 atanh((m - 1) / (m + 1)). */
INLINE vec log_one_plus(vec x)
{
    vec sum = 1.0f + x;
    bits exponent = ((bits)sum - 0x3f3504f3) >> 23, is_small = exponent == 0;
    vec m = (vec)((bits)sum - (exponent << 23));
    vec s = (vec)(((bits)x & is_small) | ((bits)(m - 1.0f) & ~is_small)) / (m + 1.0f), square = s * s;
    vec series = 2.0f + square * (0.6666667f + square * (0.4f + square * (0.2857143f + square * 0.2222222f)));
    return __builtin_convertvector(exponent, vec) * 0.6931472f + s * series;
}

/* Add to `sums` the loss of the events from `first` to before `stop`, then Σ s, Σ s u_i and Σ s u_i² for their slopes s
 * and offsets u. `blob` has the log height, the centre and the inverse widths. */
INLINE void add(const float *points, const float *weights, ptrdiff_t events, ptrdiff_t first, ptrdiff_t stop,
                int are_data, ptrdiff_t d, const float *blob, double k, double *sums)
{
    const vec zero = {0}, least = zero + NEGLIGIBLE;
    const float others = 1 + k, share = 1 / others;
    for (ptrdiff_t start = first; start < stop; start += TILE) {
        vec own[2 + 2 * d], offsets[d];
        for (ptrdiff_t j = 0; j < 2 + 2 * d; j++) own[j] = zero;
        for (ptrdiff_t i = start, end = start + tile_from(start, stop); i < end; i += LANES) {
            vec distance = zero, weight = loaded(weights + i, end - i);
            for (ptrdiff_t f = 0; f < d; f++) {
                offsets[f] = (loaded(points + f * events + i, end - i) - blob[1 + f]) * blob[1 + d + f];
                distance += offsets[f] * offsets[f];
            }
            vec height = blob[0] - 0.5f * distance;
            bits counts = height > least;
            vec excess = power_of_two(1.442695041f * (vec)(((bits)height & counts) | ((bits)least & ~counts)));
            vec loss = log_one_plus(excess * share), slope = excess / (others + excess);
            if (are_data) {
                loss -= log_one_plus(excess);
                slope -= excess / (1.0f + excess);
            }
            own[0] += weight * loss;
            own[1] += slope *= weight;
            for (ptrdiff_t f = 0; f < d; f++) {
                own[2 + f] += slope * offsets[f];
                own[2 + d + f] += slope * offsets[f] * offsets[f];
            }
        }
        for (ptrdiff_t j = 0; j < 2 + 2 * d; j++)
            for (int lane = 0; lane < LANES; lane++) sums[j] += own[j][lane];
    }
}

void add_loss(const float *points, const float *weights, ptrdiff_t events, ptrdiff_t observed, ptrdiff_t d,
              const float *blob, double k, double *sums)
{
    add(points, weights, events, 0, observed, 1, d, blob, k, sums);
    add(points, weights, events, observed, events, 0, d, blob, k, sums);
}

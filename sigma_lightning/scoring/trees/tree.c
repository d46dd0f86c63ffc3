/* Growing a tree and applying it. tree.py has the same in NumPy, to the last bit. `levels` is (features, events). */

#include "../rows.h"

#define LEAST_HESSIAN 1e-3
#define LARGEST_ODDS 1e13f

typedef double Sums __attribute__((vector_size(32), aligned(8), may_alias)); /* of gradient, hessian, 1 and 0 */

/* The events of `leaf` that lie above `level` in `feature` move to the leaf `to`. */
typedef struct {
    int64_t leaf, feature, level, to;
} Split;

typedef struct {
    double gain;
    int64_t feature, level;
} Offer;

typedef struct {
    const uint8_t *levels;
    uint8_t *leaves;
    const float *gradient, *hessian;
    ptrdiff_t events, features, bins;
} Sample;

INLINE void move(uint8_t *leaves, const uint8_t *column, Split split, ptrdiff_t n)
{
    const uint8_t leaf = split.leaf, level = split.level, step = split.to - split.leaf;
    ptrdiff_t i = 0;
    for (; i + 4 * LANES <= n; i += 4 * LANES) {
        Bytes *own = (Bytes *)(leaves + i);
        *own += (Bytes)((*own == leaf) & (*(const Bytes *)(column + i) > level)) & step;
    }
    for (; i < n; i++) leaves[i] += leaves[i] == leaf && column[i] > level ? step : 0;
}

/* Add n events to their cells. Without `rows` they follow each other. */
INLINE void add(Sample s, ptrdiff_t start, const uint16_t *rows, ptrdiff_t n, ptrdiff_t features, Sums *restrict cells)
{
    for (ptrdiff_t i = 0; i < n; i++) {
        ptrdiff_t event = start + (rows ? rows[i] : i);
        Sums own = {s.gradient[event], s.hessian[event], 1, 0};
        for (ptrdiff_t f = 0; f < features; f++) cells[f * s.bins + s.levels[f * s.events + event]] += own;
    }
}

/* Apply any split, and sum the events of the leaf `chosen` at or below each level, into `cells` (features, bins). */
static void cumulative(Sample s, const Split *split, uint8_t chosen, Sums *restrict cells)
{
    uint8_t flags[TILE + SPARE];
    uint16_t rows[TILE + SPARE];
    memset(cells, 0, s.features * s.bins * sizeof(Sums));
    for (ptrdiff_t start = 0; start < s.events; start += TILE) {
        ptrdiff_t n = tile_from(start, s.events);
        if (split) {
            move(s.leaves + start, s.levels + split->feature * s.events + start, *split, n);
            for (ptrdiff_t i = 0; i < n; i++) flags[i] = s.leaves[start + i] == chosen;
            n = flagged(flags, n, rows);
        }
        if (s.features == 5) /* the usual number is unrolled */
            split ? add(s, start, rows, n, 5, cells) : add(s, start, NULL, n, 5, cells);
        else
            add(s, start, split ? rows : NULL, n, s.features, cells);
    }
    for (ptrdiff_t f = 0; f < s.features; f++)
        for (ptrdiff_t level = 1; level < s.bins; level++) cells[f * s.bins + level] += cells[f * s.bins + level - 1];
}

static Offer best_cut(const Sums *cells, ptrdiff_t bins, const int64_t *offered, ptrdiff_t count, double least, double l2)
{
    const Sums total = cells[bins - 1];
    Offer best = {0, offered[0], 0};
    if (total[2] < 2 * least) return (Offer){0, 0, 0};
    for (ptrdiff_t k = 0; k < count; k++)
        for (ptrdiff_t level = 0; level < bins; level++) {
            const Sums lower = cells[offered[k] * bins + level], upper = total - lower;
            if (lower[1] < LEAST_HESSIAN || upper[1] < LEAST_HESSIAN || lower[2] < least || upper[2] < least) continue;
            double quality = lower[0] * lower[0] / (lower[1] + l2) + upper[0] * upper[0] / (upper[1] + l2);
            if (quality > best.gain) best = (Offer){quality, offered[k], level};
        }
    const Sums *own = cells + best.feature * bins;
    ptrdiff_t last = best.level;
    while (last + 1 < bins && own[last + 1][2] == own[best.level][2]) last++;
    double unsplit = total[0] * total[0] / (total[1] + l2 > LEAST_HESSIAN ? total[1] + l2 : LEAST_HESSIAN);
    return (Offer){best.gain - unsplit, best.feature, (best.level + last + 1) / 2};
}

/* Multiply each event's odds by the factor of its leaf, put it back into the root, and give its two derivatives. */
void derive(float *restrict odds, const float *restrict factors, uint8_t *restrict leaves, const uint8_t *restrict is_first,
            const float *restrict weights, ptrdiff_t events, float *restrict gradient, float *restrict hessian)
{
    for (ptrdiff_t start = 0; start < events; start += TILE) {
        float own[TILE];
        ptrdiff_t n = tile_from(start, events);
        for (ptrdiff_t i = 0; i < n; i++) own[i] = factors[leaves[start + i]];
        for (ptrdiff_t i = 0, event = start; i < n; i++, event++) {
            float product = odds[event] * own[i];
            product = product < LARGEST_ODDS ? product : LARGEST_ODDS;
            odds[event] = product = product > 1 / LARGEST_ODDS ? product : 1 / LARGEST_ODDS;
            float p = product / (1 + product);
            gradient[event] = (p - is_first[event]) * weights[event];
            hessian[event] = p * (1 - p) * weights[event];
        }
    }
    memset(leaves, 0, events);
}

/* Make the best split first, and return the number of leaves. `cells` is (most, features, bins), and `offered` has
 * `count` features for each leaf that is ever made. */
ptrdiff_t grow(const uint8_t *levels, uint8_t *leaves, const float *gradient, const float *hessian, ptrdiff_t events,
               ptrdiff_t features, ptrdiff_t bins, const int64_t *offered, ptrdiff_t count, ptrdiff_t most, double least,
               double l2, Sums *cells, Split *splits)
{
    const Sample s = {levels, leaves, gradient, hessian, events, features, bins};
    const ptrdiff_t size = features * bins;
    Offer offers[256];
    ptrdiff_t made = 1;
    cumulative(s, NULL, 0, cells);
    offers[0] = best_cut(cells, bins, offered, count, least, l2);
    for (; made < most; made++) {
        ptrdiff_t leaf = 0;
        for (ptrdiff_t other = 1; other < made; other++) leaf = offers[other].gain > offers[leaf].gain ? other : leaf;
        if (offers[leaf].gain <= 0) break;
        Split split = splits[made - 1] = (Split){leaf, offers[leaf].feature, offers[leaf].level, made};
        Sums *lower = cells + leaf * size, *upper = cells + made * size, *column = lower + split.feature * bins;
        int few_move = 2 * column[split.level][2] > column[bins - 1][2];
        cumulative(s, &split, few_move ? made : leaf, upper);
        for (ptrdiff_t i = 0; i < size; i++) {
            if (!few_move) upper[i] = lower[i] - upper[i];
            lower[i] -= upper[i];
        }
        offers[leaf] = best_cut(lower, bins, offered + (2 * made - 1) * count, count, least, l2);
        offers[made] = best_cut(upper, bins, offered + 2 * made * count, count, least, l2);
    }
    return made;
}

/* Add each tree's value to each event's `total`. Tree t has sizes[t] splits and one more value, after the earlier ones. */
void add_trees(const uint8_t *levels, const Split *splits, const double *values, const int64_t *sizes, ptrdiff_t trees,
               ptrdiff_t events, double *restrict total)
{
    uint8_t leaves[TILE];
    for (ptrdiff_t start = 0; start < events; start += TILE) {
        ptrdiff_t n = tile_from(start, events);
        const Split *split = splits;
        const double *value = values;
        for (ptrdiff_t t = 0; t < trees; value += sizes[t++] + 1) {
            memset(leaves, 0, n);
            for (ptrdiff_t k = 0; k < sizes[t]; k++, split++)
                move(leaves, levels + split->feature * events + start, *split, n);
            for (ptrdiff_t i = 0; i < n; i++) total[start + i] += value[leaves[i]];
        }
    }
}

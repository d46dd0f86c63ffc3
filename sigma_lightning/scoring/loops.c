/* The loops that NumPy has no quick form of. loops.py has the slow forms, which give the same numbers. */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__AVX512BW__)
#define LANES 64
#elif defined(__AVX2__)
#define LANES 32
#else
#define LANES 16
#endif

#define BINS 256
#define CELLS 12
#define WORDS 128  /* of flags, taken at once */
#define GROUP 64   /* events whose flags fill one word */
#define TILE 2048  /* events that go through all trees together */
#define INLINE static inline __attribute__((always_inline))

typedef double sums __attribute__((vector_size(32), aligned(8), may_alias));
typedef uint8_t bytes __attribute__((vector_size(LANES), aligned(1), may_alias));

/* The events of `leaf` that lie above `level` in `feature` move to the leaf `to`. */
typedef struct {
    int64_t leaf, feature, level, to;
} Split;

/* Apply a split to n events. `column` has their levels in its feature. */
INLINE void move(uint8_t *leaves, const uint8_t *column, Split split, ptrdiff_t n)
{
    const uint8_t leaf = split.leaf, level = split.level, step = split.to - split.leaf;
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        bytes *own = (bytes *)(leaves + i);
        *own += (bytes)((*own == leaf) & (*(const bytes *)(column + i) > level)) & step;
    }
    for (; i < n; i++) leaves[i] += leaves[i] == leaf && column[i] > level ? step : 0;
}

/* One bit for each of n <= GROUP events: whether it is in this leaf. */
INLINE uint64_t members(const uint8_t *leaves, uint8_t leaf, ptrdiff_t n)
{
    uint64_t flags = 0;
    if (n == GROUP && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__) {
        uint64_t words[GROUP / 8];
        _Pragma("GCC unroll 4") for (int i = 0; i < GROUP / LANES; i++)
            ((bytes *)words)[i] = (bytes)(((const bytes *)leaves)[i] == leaf) & 1;
        _Pragma("GCC unroll 8") for (int i = 0; i < GROUP / 8; i++)
            flags |= words[i] * 0x0102040810204080 >> 56 << 8 * i; /* the product gathers the eight lowest bits */
    } else
        for (int i = 0; i < n; i++) flags |= (uint64_t)(leaves[i] == leaf) << i;
    return flags;
}

/* Apply a split, and add (gradient, hessian, 1, 0) of each event in the leaf `chosen` to its cell in every feature.
 *
 * `levels` is (FEATURES, events), and `cells` is (FEATURES, BINS, 4).
 */
void split_and_sum(const uint8_t *levels, uint8_t *leaves, const Split *split, ptrdiff_t chosen, const float *gradient,
                   const float *hessian, ptrdiff_t events, sums *restrict cells)
{
    for (ptrdiff_t start = 0; start < events; start += TILE) {
        ptrdiff_t end = start + TILE < events ? start + TILE : events;
        move(leaves + start, levels + split->feature * events + start, *split, end - start);
        for (ptrdiff_t first = start; first < end; first += GROUP) {
            uint64_t flags = members(leaves + first, chosen, end - first < GROUP ? end - first : GROUP);
            for (; flags; flags &= flags - 1) {
                ptrdiff_t event = first + __builtin_ctzll(flags);
                sums own = {gradient[event], hessian[event], 1, 0};
                _Pragma("GCC unroll 8") for (ptrdiff_t f = 0; f < FEATURES; f++)
                    cells[f * BINS + levels[f * events + event]] += own;
            }
        }
    }
}

/* Add each tree's value to each event's `total`. Tree t has sizes[t] splits and one more value, after the earlier ones. */
void add_trees(const uint8_t *levels, const Split *splits, const double *values, const int64_t *sizes, ptrdiff_t trees,
               ptrdiff_t events, double *restrict total)
{
    uint8_t leaves[TILE];
    for (ptrdiff_t start = 0; start < events; start += TILE) {
        ptrdiff_t n = events - start < TILE ? events - start : TILE;
        const Split *split = splits;
        const double *value = values;
        for (ptrdiff_t t = 0; t < trees; value += sizes[t++] + 1) {
            memset(leaves, 0, n);
            for (ptrdiff_t k = 0; k < sizes[t]; k++, split++)
                move(leaves, levels + split->feature * events + start, *split, n);
            _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < n; i++) total[start + i] += value[leaves[i]];
        }
    }
}

/* How many of BINS - 1 rising `edges` lie below each value. The search has no branch to mispredict. */
void count_below(const double *edges, const double *values, ptrdiff_t events, uint8_t *counts)
{
    for (ptrdiff_t event = 0; event < events; event++) {
        int count = 0;
        _Pragma("GCC unroll 8") for (int step = BINS / 2; step; step /= 2)
            count += step * (edges[count + step - 1] < values[event]);
        counts[event] = count;
    }
}

/* For each box, add the weight of each event in it to the event's cell in every feature.
 *
 * `cells` is (events, features), and `totals` is (boxes, features, CELLS). `flags` has rows of one bit for each event, and
 * a box is the events that are set in all of its `cuts` rows, which `rows` (boxes, cuts) lists.
 */
void sum_in_boxes(const uint8_t *cells, const float *weights, ptrdiff_t features, const uint64_t *flags, ptrdiff_t words,
                  const int64_t *rows, ptrdiff_t boxes, ptrdiff_t cuts, double *restrict totals)
{
    for (ptrdiff_t start = 0; start < words; start += WORDS) { /* these events stay in the cache for all boxes */
        ptrdiff_t n = words - start < WORDS ? words - start : WORDS;
        for (ptrdiff_t box = 0; box < boxes; box++) {
            uint64_t inside[WORDS];
            memset(inside, 0xff, sizeof inside);
            for (ptrdiff_t cut = 0; cut < cuts; cut++) {
                const uint64_t *row = flags + rows[box * cuts + cut] * words + start;
                for (ptrdiff_t i = 0; i < n; i++) inside[i] &= row[i];
            }
            for (ptrdiff_t i = 0; i < n; i++)
                for (uint64_t left = inside[i]; left; left &= left - 1) {
                    ptrdiff_t event = (start + i) * GROUP + __builtin_ctzll(left);
                    const uint8_t *own = cells + event * features;
                    double weight = weights[event], *total = totals + box * features * CELLS;
                    _Pragma("GCC unroll 4") for (ptrdiff_t f = 0; f < features; f++) total[f * CELLS + own[f]] += weight;
                }
        }
    }
}

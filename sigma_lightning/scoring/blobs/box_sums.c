/* Counting events in boxes. box_sums.py has the same in NumPy, and defines CELLS, INTERVALS and PADDED. */

#include "../rows.h"

#define WORDS 128        /* of flags, taken at once */
#define ROW (2 * PADDED) /* the data in each interval of the last feature, and then the template */

typedef float Eight __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t EightBits __attribute__((vector_size(32)));

/* Add each event's weight to its cell. `levels` is (features, events), and `tables` has each level's cell. */
void count_cells(const uint8_t *levels, const uint8_t *tables, ptrdiff_t table_size, const float *weights,
                 ptrdiff_t weight_step, ptrdiff_t features, ptrdiff_t events, float *restrict counts)
{
    int32_t cells[TILE];
    for (ptrdiff_t start = 0; start < events; start += TILE) {
        ptrdiff_t n = tile_from(start, events);
        memset(cells, 0, sizeof cells);
        for (ptrdiff_t f = 0; f < features; f++)
            for (ptrdiff_t i = 0; i < n; i++)
                cells[i] = cells[i] * CELLS + tables[f * table_size + levels[f * events + start + i]];
        for (ptrdiff_t i = 0; i < n; i++) counts[cells[i]] += weights[(start + i) * weight_step];
    }
}

typedef struct {
    const int64_t *intervals; /* (INTERVALS, 2) */
    float ratio, least_variance, systematic, margin, bar;
    int64_t found, *boxes;
    float *counts; /* (found, 2) */
} Search;

/* Keep those boxes of a row whose Z is above the bar. Z |Z| is compared, which needs no root. */
INLINE void judge(Search *s, const Eight *row, int64_t first)
{
    Eight excess[PADDED / 8], variance[PADDED / 8];
    EightBits any = {0};
    for (int i = 0; i < PADDED / 8; i++) {
        Eight expected = s->ratio * row[PADDED / 8 + i], error = s->systematic * expected, more = row[i] - expected;
        excess[i] = more * (Eight)((EightBits)more & 0x7fffffff);
        variance[i] = s->ratio * row[i] + expected + s->least_variance + error * error;
        any |= excess[i] > s->bar * variance[i];
    }
    uint64_t words[4];
    memcpy(words, &any, sizeof any);
    if (!(words[0] | words[1] | words[2] | words[3])) return;
    for (int i = 0; i < INTERVALS; i++) {
        float square = excess[i / 8][i % 8] / variance[i / 8][i % 8];
        if (square <= s->bar) continue;
        s->counts[2 * s->found] = row[i / 8][i % 8];
        s->counts[2 * s->found + 1] = row[PADDED / 8 + i / 8][i % 8];
        s->boxes[s->found++] = first + i;
        float z = __builtin_copysignf(__builtin_sqrtf(__builtin_fabsf(square)), square) - s->margin;
        s->bar = z * __builtin_fabsf(z) > s->bar ? z * __builtin_fabsf(z) : s->bar;
    }
}

INLINE void sum_cells(Eight *sum, const float *cells, const int64_t *interval, ptrdiff_t size)
{
    Eight own[ROW / 8] = {0};
    for (int64_t cell = interval[0]; cell < interval[1]; cell++)
        for (int i = 0; i < ROW / 8; i++) own[i] += ((const Eight *)(cells + cell * size))[i];
    for (int i = 0; i < ROW / 8; i++) sum[i] = own[i];
}

/* Try each interval of the first axis of `cells`, whose entries have this `size`. `spare` has room for all sums. */
static void descend(Search *s, const float *cells, ptrdiff_t size, int64_t box, float *spare)
{
    float data = 0; /* the last interval is the whole. No box here can beat all these data without any template */
    for (ptrdiff_t row = 0; row < CELLS * size; row += ROW) data += cells[row + INTERVALS - 1];
    if (data * data <= s->bar * (s->ratio * data + s->least_variance)) return;
    for (int i = 0; i < INTERVALS; i++)
        if (size == ROW) {
            Eight row[ROW / 8];
            sum_cells(row, cells, s->intervals + 2 * i, ROW);
            judge(s, row, (box * INTERVALS + i) * INTERVALS);
        } else {
            for (ptrdiff_t row = 0; row < size; row += ROW)
                sum_cells((Eight *)(spare + row), cells + row, s->intervals + 2 * i, size);
            descend(s, spare, size / CELLS, box * INTERVALS + i, spare + size);
        }
}

/* List at least the boxes whose Z lies within the `margin` of the largest, and return their number.
 *
 * `rows` is (CELLS, ..., CELLS, 2, PADDED), with so many `entries`. */
ptrdiff_t near_the_best(const float *rows, ptrdiff_t entries, const int64_t *intervals, double ratio,
                        double least_variance, double systematic, double margin, float *spare, int64_t *boxes,
                        float *counts)
{
    Search s = {intervals, ratio, least_variance, systematic, margin, -1e30f, 0, boxes, counts};
    entries == ROW ? judge(&s, (const Eight *)rows, 0) : descend(&s, rows, entries / CELLS, 0, spare);
    return s.found;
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
                    ptrdiff_t event = (start + i) * 64 + __builtin_ctzll(left);
                    const uint8_t *own = cells + event * features;
                    double weight = weights[event], *total = totals + box * features * CELLS;
                    _Pragma("GCC unroll 4") for (ptrdiff_t f = 0; f < features; f++) total[f * CELLS + own[f]] += weight;
                }
        }
    }
}

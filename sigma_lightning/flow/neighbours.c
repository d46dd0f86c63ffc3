/* The loop of neighbours.py, which has the formula. It defines FEATURES and BLOCK, and owns all memory.
 *
 * A row's result depends on no other row.
 */

#include <stddef.h>
#include <stdint.h>

#include "vectors.h"

#define EACH_FEATURE(i) _Pragma("GCC unroll 16") for (int i = 0; i < FEATURES; i++)

/* 2^y, and 0 for y below -40. */
INLINE vec weight_of(vec y)
{
    return (vec)((bits)power_of_two(y) & (y > -40.0f));
}

static inline float sum(vec values)
{
    float total = 0;
    for (int lane = 0; lane < LANES; lane++) total += values[lane];
    return total;
}

/* `pool` is (blocks, FEATURES, BLOCK), and a row's neighbours are its blocks from `first` to before `end`. `z`, `noise`
 * and `shift` are (rows, FEATURES). */
void shifts(const float *pool, const int64_t *first, const int64_t *end, const float *z, const float *noise,
            const float *ratio, float *shift, ptrdiff_t rows)
{
    const float log2_e = 1.442695041f;
    for (ptrdiff_t row = 0; row < rows; row++) {
        if (row + 1 < rows) /* the rows' blocks lie anywhere in the pool */
            for (int64_t line = first[row + 1] * FEATURES; line < end[row + 1] * FEATURES; line++)
                __builtin_prefetch(pool + line * BLOCK);
        const float *own = z + row * FEATURES, bend = -0.5f * log2_e * ratio[row] * ratio[row];
        float tilt[FEATURES];
        vec weighted[FEATURES], weights = {0};
        bits copies = {0};
        EACH_FEATURE(i) tilt[i] = log2_e * ratio[row] * noise[row * FEATURES + i], weighted[i] = weights;
        for (int64_t block = first[row]; block < end[row]; block++)
            for (int lane = 0; lane < BLOCK; lane += LANES) {
                vec gap[FEATURES], along = {0}, square = {0};
                EACH_FEATURE(i) {
                    gap[i] = *(const vec *)(pool + (block * FEATURES + i) * BLOCK + lane) - own[i];
                    along += tilt[i] * gap[i];
                    square += gap[i] * gap[i];
                }
                const vec weight = weight_of(along + bend * square);
                copies |= square == 0.0f;
                weights += weight;
                EACH_FEATURE(i) weighted[i] += weight * gap[i];
            }
        int absent = 1;
        for (int lane = 0; lane < LANES; lane++) absent &= !copies[lane];
        const float total = sum(weights) + absent;
        EACH_FEATURE(i) shift[row * FEATURES + i] = sum(weighted[i]) / total;
    }
}

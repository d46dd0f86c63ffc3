/* The loop of neighbours.py, which has the formula. It defines FEATURES and BLOCK, and owns all memory.
 *
 * A row's result depends on no other row.
 */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "team.h"
#include "vectors.h"

#define PART 128 /* rows of each half that a thread takes at once */
#define EACH_FEATURE(i) _Pragma("GCC unroll 16") for (int i = 0; i < FEATURES; i++)

/* 2^y, and 0 for y below -40. */
INLINE vec weight_of(vec y)
{
    return (vec)((bits)power_of_two(y) & (y > -40.0f));
}

/* Halves are added until one lane is left, so that no addition waits for more than a few others. */
INLINE float sum(vec values)
{
    float lanes[LANES];
    memcpy(lanes, &values, sizeof lanes);
    _Pragma("GCC unroll 4") for (int half = LANES / 2; half; half /= 2)
        for (int lane = 0; lane < half; lane++) lanes[lane] += lanes[lane + half];
    return lanes[0];
}

/* `pool` is (blocks, FEATURES, BLOCK), and a row's neighbours are its blocks from `first` to before `end`. `z`, `noise`
 * and `shift` are (rows, FEATURES). */
typedef struct {
    const float *pool;
    const int64_t *first, *end;
    const float *z, *noise, *ratio;
    float *shift;
    ptrdiff_t rows;
} Job;

/* It also fetches as many blocks from `ahead` on, since the rows' blocks lie anywhere in the pool. */
static void shift_of_row(const Job *job, ptrdiff_t row, const float *ahead)
{
    const float log2_e = 1.442695041f, ratio = job->ratio[row];
    const float *own = job->z + row * FEATURES, bend = -0.5f * log2_e * ratio * ratio;
    float tilt[FEATURES];
    vec weighted[FEATURES], weights = {0};
    bits copies = {0};
    EACH_FEATURE(i) tilt[i] = log2_e * ratio * job->noise[row * FEATURES + i], weighted[i] = weights;
    for (int64_t block = job->first[row]; block < job->end[row]; block++, ahead += FEATURES * BLOCK) {
        EACH_FEATURE(i) __builtin_prefetch(ahead + i * BLOCK);
        for (int lane = 0; lane < BLOCK; lane += LANES) {
            vec gap[FEATURES], along = {0}, square = {0};
            EACH_FEATURE(i) {
                gap[i] = *(const vec *)(job->pool + (block * FEATURES + i) * BLOCK + lane) - own[i];
                along += tilt[i] * gap[i];
                square += gap[i] * gap[i];
            }
            const vec weight = weight_of(along + bend * square);
            copies |= square == 0.0f;
            weights += weight;
            EACH_FEATURE(i) weighted[i] += weight * gap[i];
        }
    }
    const float total = sum(weights) + (sum((vec)(copies & (bits)((vec){0} + 1))) == 0);
    EACH_FEATURE(i) job->shift[row * FEATURES + i] = sum(weighted[i]) / total;
}

/* A row is taken with its like in the second half, which under paired noise has the same neighbours. */
static void shifts_of_part(const void *shared, ptrdiff_t part, ptrdiff_t seat)
{
    (void)seat;
    const Job *job = shared;
    const ptrdiff_t half = (job->rows + 1) / 2;
    for (ptrdiff_t row = part * PART; row < half && row < (part + 1) * PART; row++) {
        const float *ahead = job->pool + job->first[row + 1 < half ? row + 1 : row] * FEATURES * BLOCK;
        for (ptrdiff_t each = row; each < job->rows; each += half) shift_of_row(job, each, ahead);
    }
}

void shifts(const float *pool, const int64_t *first, const int64_t *end, const float *z, const float *noise,
            const float *ratio, float *shift, ptrdiff_t rows, ptrdiff_t threads)
{
    const Job job = {pool, first, end, z, noise, ratio, shift, rows};
    const ptrdiff_t parts = (rows + 2 * PART - 1) / (2 * PART);
    share(shifts_of_part, &job, parts, threads < parts / 2 ? threads : parts / 2);
}

/* For each mass, the first of the `count` rising values that is not below it, or else the last. All rows take each
 * step of the bisection together, so that none waits for its own memory. */
void places(const float *rising, ptrdiff_t count, const float *mass, int64_t *place, ptrdiff_t rows)
{
    for (ptrdiff_t row = 0; row < rows; row++) place[row] = 0;
    for (ptrdiff_t half; (half = count / 2); count -= half)
        for (ptrdiff_t row = 0; row < rows; row++) place[row] += half * (rising[place[row] + half - 1] < mass[row]);
}

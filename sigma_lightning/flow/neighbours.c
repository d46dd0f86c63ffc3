/* The loop of neighbours.py, which has the formula. It defines FEATURES, BLOCK and SCRAMBLE, and owns all memory.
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

/* The tables of `Neighbours`, of which `pool` is (count - 1, FEATURES, BLOCK), and a batch. A row whose `ratio` is
 * negative takes no neighbours. `z`, `noise` and `shift` are (rows, FEATURES). */
typedef struct {
    const float *pool, *highest;
    const int64_t *first, *end, *later_alike;
    const float *mass, *time, *z, *noise, *ratio;
    float *shift;
    ptrdiff_t count, rows;
} Job;

/* The own blocks of the rows from `start` on. All take each step of the bisection together, so that none waits for its
 * memory alone. */
static void find_blocks(const Job *job, ptrdiff_t start, ptrdiff_t rows, ptrdiff_t *own)
{
    const float *mass = job->mass + start;
    for (ptrdiff_t i = 0; i < rows; i++) own[i] = 0;
    for (ptrdiff_t count = job->count, half; (half = count / 2); count -= half)
        for (ptrdiff_t i = 0; i < rows; i++) own[i] += half * (job->highest[own[i] + half - 1] < mass[i]);
    for (ptrdiff_t i = 0; i < rows; i++)
        if (job->highest[own[i]] == mass[i]) {
            const float scrambled = job->time[start + i] * SCRAMBLE, chance = scrambled - (int)scrambled;
            if (chance > 0 && chance < 1) own[i] += (ptrdiff_t)(job->later_alike[own[i]] * chance + 0.5f);
        }
}

/* It also fetches as many blocks from `ahead` on, since the rows' blocks lie anywhere in the pool. */
static void shift_of_row(const Job *job, ptrdiff_t row, ptrdiff_t place, const float *ahead)
{
    const int64_t first = job->first[place], end = job->ratio[row] < 0 ? first : job->end[place];
    const float log2_e = 1.442695041f, ratio = job->ratio[row];
    const float *own = job->z + row * FEATURES, bend = -0.5f * log2_e * ratio * ratio;
    float tilt[FEATURES];
    vec weighted[FEATURES], weights = {0};
    bits copies = {0};
    EACH_FEATURE(i) tilt[i] = log2_e * ratio * job->noise[row * FEATURES + i], weighted[i] = weights;
    for (int64_t block = first; block < end; block++, ahead += FEATURES * BLOCK) {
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
    const ptrdiff_t half = (job->rows + 1) / 2, start = part * PART;
    ptrdiff_t own[2][PART], rows[2];
    for (int side = 0; side < 2; side++) {
        const ptrdiff_t left = (side ? job->rows - half : half) - start;
        find_blocks(job, side * half + start, rows[side] = left < PART ? left : PART, own[side]);
    }
    for (ptrdiff_t i = 0, next = 0; i < rows[0]; i++) {
        while (next + 1 < rows[0] && (next <= i || job->ratio[start + next] < 0)) next++;
        const float *ahead = job->pool + job->first[own[0][next]] * FEATURES * BLOCK;
        for (int side = 0; side < 2 && i < rows[side]; side++)
            shift_of_row(job, side * half + start + i, own[side][i], ahead);
    }
}

void shifts(const float *pool, const float *highest, const int64_t *first, const int64_t *end,
            const int64_t *later_alike, const float *mass, const float *time, const float *z, const float *noise,
            const float *ratio, float *shift, ptrdiff_t count, ptrdiff_t rows, ptrdiff_t threads)
{
    const Job job = {pool, highest, first, end, later_alike, mass, time, z, noise, ratio, shift, count, rows};
    const ptrdiff_t parts = (rows + 2 * PART - 1) / (2 * PART);
    share(shifts_of_part, &job, parts, threads < parts / 2 ? threads : parts / 2);
}

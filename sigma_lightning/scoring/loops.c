/* Two loops that NumPy has no quick form of. loops.py has the slow forms, which give the same numbers. */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define BINS 256

typedef double sums __attribute__((vector_size(32), aligned(8), may_alias));

/* Add (gradient, hessian, 1, 0) of each event that is `chosen` to its level's cell in every feature.
 *
 * `levels` is (features, events), `chosen` holds 0 or 1, and `cells` is (features, BINS, 4).
 */
void histogram(const uint8_t *levels, const uint8_t *chosen, const float *gradient, const float *hessian,
               ptrdiff_t features, ptrdiff_t events, sums *cells)
{
    for (ptrdiff_t first = 0; first < events; first += 64) {
        uint64_t flags = 0; /* one bit for each of 64 events, so that the loop below visits only the chosen */
        if (first + 64 <= events && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
            for (int i = 0; i < 64; i += 8) {
                uint64_t bytes;
                memcpy(&bytes, chosen + first + i, 8);
                flags |= bytes * 0x0102040810204080 >> 56 << i; /* the product gathers the eight lowest bits */
            }
        else
            for (int i = 0; i < 64 && first + i < events; i++) flags |= (uint64_t)chosen[first + i] << i;
        for (; flags; flags &= flags - 1) {
            ptrdiff_t event = first + __builtin_ctzll(flags);
            sums own = {gradient[event], hessian[event], 1, 0};
            for (ptrdiff_t f = 0; f < features; f++) cells[f * BINS + levels[f * events + event]] += own;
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

/* The way back through the drift's quantiles. drift_steps.py has the same in PyTorch, and defines STEPS and TAIL. */

#include <stddef.h>

#include "vectors.h"

#define VECTORS (STEPS / LANES)
_Static_assert(STEPS % LANES == 0, "the steps must fill whole vectors");

INLINE vec chosen(bits first, vec a, vec b) { return (vec)(((bits)a & first) | ((bits)b & ~first)); }

/* `image` and `found` are (events, features), `basis` is (events, terms), and `rises` is (terms, features, STEPS). */
void climb(const float *image, const float *basis, const float *rises, ptrdiff_t events, ptrdiff_t features,
           ptrdiff_t terms, double spacing, double least_step, double least_tail, double most_tail, float *found)
{
    const vec zero = {0}, least = zero + (float)least_step;
    const float reach = spacing * (STEPS / 2), scale = 1 / spacing;
    vec starts[VECTORS], lowest[VECTORS];
    for (int step = 0; step < STEPS; step++) {
        lowest[step / LANES][step % LANES] = step < STEPS / 2 ? -1 : 0;
        starts[step / LANES][step % LANES] = step - STEPS / 2 + (step < STEPS / 2);
    }
    for (ptrdiff_t event = 0; event < events; event++)
        for (ptrdiff_t f = 0; f < features; f++) {
            vec steps[VECTORS] = {0}, way = zero;
            for (ptrdiff_t term = 0; term < terms; term++)
                for (int i = 0; i < VECTORS; i++)
                    steps[i] += basis[event * terms + term] * ((const vec *)(rises + (term * features + f) * STEPS))[i];
            const float own = image[event * features + f], inner = own > reach ? reach : own < -reach ? -reach : own;
            for (int i = 0; i < VECTORS; i++) {
                vec taken = inner * scale - starts[i];
                taken = chosen(taken < lowest[i], lowest[i], chosen(taken > lowest[i] + 1, lowest[i] + 1, taken));
                way += taken * (steps[i] = chosen(steps[i] < least, least, steps[i]));
            }
            float sum = 0, tail = 0;
            for (int lane = 0; lane < LANES; lane++) sum += way[lane];
            for (int i = 0; own != inner && i < TAIL; i++) {
                int step = own < 0 ? i : STEPS - 1 - i;
                tail += steps[step / LANES][step % LANES] * scale / TAIL;
            }
            tail = tail < least_tail ? least_tail : tail > most_tail ? most_tail : tail;
            found[event * features + f] = sum + (own - inner) * tail;
        }
}

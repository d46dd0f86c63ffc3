/* Products of small matrices, for kernels.c and soap.c. */

#include <stddef.h>
#include <string.h>

#include "vectors.h"

#define UNROLLED _Pragma("GCC unroll 8")

/* AMD's Zen 4 and later multiply two pairs of bfloat16 in the time of one pair of floats. Only AMD has SSE4a. */
#if defined(__AVX512BF16__) && defined(__SSE4A__)
#define HAS_HALVES 1
#else
#define HAS_HALVES 0
#endif

/* The part of a result that stays in registers: up to 8 rows of up to 5 vectors. With HALVES, each element of the two
 * factors is a pair of bfloat16, and gives two terms of a sum. Sums are always float32. */
typedef struct {
    int rows, span;
    enum { SINGLE, HALVES } precision;
} Patch;

/* Round `count` floats, two vectors or more, to bfloat16. Each of the first half is paired with one of the second. */
INLINE void halve(float *pairs, const float *values, ptrdiff_t count)
{
    typedef unsigned words __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
    for (ptrdiff_t next = 0, last = count / 2 - LANES; next < count / 2; next += LANES) {
        const ptrdiff_t i = next < last ? next : last; /* the last two vectors may overlap */
        const words low = *(const words *)(values + i), high = *(const words *)(values + count / 2 + i);
        *(words *)(pairs + i) = (low + 0x8000) >> 16 | ((high + 0x8000) & 0xffff0000);
    }
}

/* With 16 registers gcc would load a vector again for each row that it multiplies, and the loads would set the pace. */
INLINE vec in_register(vec value)
{
#if LANES == 8
    __asm__("" : "+x"(value));
#endif
    return value;
}

INLINE vec add_term(vec sum, const float *a, vec b, Patch shape)
{
#if HAS_HALVES
    if (shape.precision == HALVES) {
        int pair;
        memcpy(&pair, a, sizeof pair);
        __asm__("vdpbf16ps %2, %1, %0" : "+v"(sum) : "v"((bits){0} + pair), "v"(b));
        return sum;
    }
#endif
    return sum + *a * b;
}

/* c = start + a b for a few rows and columns. a[i][k] is a[i * down + k * across]. */
INLINE void patch(float *c, const float *start, ptrdiff_t start_down, const float *a, ptrdiff_t down, ptrdiff_t across,
                  const float *b, ptrdiff_t depth, ptrdiff_t columns, Patch shape)
{
    const int rows = shape.rows, span = shape.span;
    vec sum[8][5];
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < span; j++) sum[i][j] = ((const vec *)(start + i * start_down))[j];
    for (ptrdiff_t k = 0; k < depth; k++) {
        vec weights[5];
        UNROLLED for (int j = 0; j < span; j++) weights[j] = in_register(((const vec *)(b + k * columns))[j]);
        UNROLLED for (int i = 0; i < rows; i++)
            UNROLLED for (int j = 0; j < span; j++)
                sum[i][j] = add_term(sum[i][j], a + i * down + k * across, weights[j], shape);
    }
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < span; j++) ((vec *)(c + i * columns))[j] = sum[i][j];
}

/* c (rows, columns) = start + a b. With `start_down` 0, `start` is one row, such as a bias. */
INLINE void product(float *c, const float *start, ptrdiff_t start_down, const float *a, ptrdiff_t down,
                    ptrdiff_t across, const float *b, ptrdiff_t rows, ptrdiff_t depth, ptrdiff_t columns, Patch shape)
{
    for (ptrdiff_t j = 0; j < columns; j += shape.span * LANES) {
        ptrdiff_t i = 0;
        for (; i + shape.rows <= rows; i += shape.rows)
            patch(c + i * columns + j, start + i * start_down + j, start_down, a + i * down, down, across, b + j, depth,
                  columns, shape);
        for (; i < rows; i++)
            patch(c + i * columns + j, start + i * start_down + j, start_down, a + i * down, down, across, b + j, depth,
                  columns, (Patch){1, shape.span, shape.precision});
    }
}

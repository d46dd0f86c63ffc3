/* One step of soap.py for a stack of layers on a CPU. fused_soap.py owns all memory. */

#include "products.h"

typedef struct {
    ptrdiff_t layers, rows, columns, parts;           /* a layer is its `parts` side by side: its weight and its bias */
    ptrdiff_t *widths;                                /* the columns of each part */
    float **weights, **gradients;                     /* (layers, parts) */
    float *mean, *square;                             /* (layers, rows, columns) */
    float *left, *right;                              /* (layers, rows, rows) and (layers, columns, columns), transposed */
    float *left_covariance, *right_covariance;        /* of the same shapes */
    float *scratch;                                   /* room for 4 squares of the longer side, rounded up to 16 */
    float rate, shrinkage, correction, momentum, variance_decay, covariance_decay;
} Stack;

/* In the scratch, a matrix's rows are filled up with zeros to whole vectors. */
static ptrdiff_t padded(ptrdiff_t columns) { return (columns + LANES - 1) / LANES * LANES; }

static void copy(float *to, ptrdiff_t to_down, const float *from, ptrdiff_t down, ptrdiff_t rows, ptrdiff_t columns)
{
    for (ptrdiff_t i = 0; i < rows; i++) memcpy(to + i * to_down, from + i * down, columns * sizeof(float));
}

static float *cleared(float *c, ptrdiff_t rows, ptrdiff_t columns)
{
    return memset(c, 0, rows * padded(columns) * sizeof(float));
}

static float *load(float *c, const float *a, ptrdiff_t rows, ptrdiff_t columns)
{
    copy(cleared(c, rows, columns), padded(columns), a, columns, rows, columns);
    return c;
}

/* c (rows, columns) = aᵀ, where the rows of a are `down` apart. */
static float *load_transposed(float *c, const float *a, ptrdiff_t down, ptrdiff_t rows, ptrdiff_t columns)
{
    cleared(c, rows, columns);
    for (ptrdiff_t i = 0; i < rows; i++)
        UNROLLED for (ptrdiff_t j = 0; j < columns; j++) c[i * padded(columns) + j] = a[j * down + i];
    return c;
}

static void store(float *c, const float *a, ptrdiff_t rows, ptrdiff_t columns)
{
    copy(c, columns, a, padded(columns), rows, columns);
}

/* c (rows, columns) += a b, with b and c in the scratch. a[i][k] is a[i * down + k * across]. */
static float *add_product(float *c, const float *a, ptrdiff_t down, ptrdiff_t across, const float *b, ptrdiff_t rows,
                          ptrdiff_t depth, ptrdiff_t columns)
{
    product(c, c, padded(columns), a, down, across, b, rows, depth, padded(columns), (Patch){8, 1, SINGLE});
    return c;
}

/* covariance (size, size) = decay × covariance + aᵀ a, for a (depth, size) in the scratch. */
static void accumulate(float *covariance, float decay, const float *a, ptrdiff_t depth, ptrdiff_t size, float *spare)
{
    vec *sum = (vec *)load(spare, covariance, size, size);
    for (ptrdiff_t i = 0; i < size * padded(size) / LANES; i++) sum[i] *= decay;
    store(covariance, add_product(spare, a, 1, padded(size), a, size, depth, size), size, size);
}

/* √x, from three of Newton's steps towards 1 / √x. */
INLINE vec root(vec x)
{
    vec inverse = (vec)(0x5f3759df - ((bits)x >> 1));
    for (int i = 0; i < 3; i++) inverse *= 1.5f - 0.5f * (x * inverse) * inverse;
    return x * inverse;
}

/* Take the rotated gradient into the moments, and leave Adam's clipped ratio in its place. */
static void adam(const Stack *s, vec *rotated, vec *mean, vec *square)
{
    for (ptrdiff_t i = 0; i < s->rows * padded(s->columns) / LANES; i++) {
        mean[i] += (1 - s->momentum) * (rotated[i] - mean[i]);
        square[i] += (1 - s->variance_decay) * (rotated[i] * rotated[i] - square[i]);
        rotated[i] = clipped(s->correction * mean[i] / (root(square[i]) + 1e-10f), 1);
    }
}

static void step_of_layer(const Stack *s, ptrdiff_t layer)
{
    const ptrdiff_t rows = s->rows, columns = s->columns, down = padded(columns);
    const ptrdiff_t side = padded(rows > columns ? rows : columns);
    const float *left = s->left + layer * rows * rows, *right = s->right + layer * columns * columns;
    float *mean = s->mean + layer * rows * columns, *square = s->square + layer * rows * columns;
    float *g = s->scratch, *a = g + side * side, *b = a + side * side, *c = b + side * side;

    cleared(g, rows, columns);
    for (ptrdiff_t part = 0, at = 0; part < s->parts; at += s->widths[part++])
        copy(g + at, down, s->gradients[layer * s->parts + part], s->widths[part], rows, s->widths[part]);
    load_transposed(a, g, down, columns, rows);
    accumulate(s->left_covariance + layer * rows * rows, s->covariance_decay, a, columns, rows, b);
    accumulate(s->right_covariance + layer * columns * columns, s->covariance_decay, g, rows, columns, b);

    add_product(cleared(a, rows, columns), left, rows, 1, g, rows, rows, columns);
    load_transposed(b, right, columns, columns, columns);
    add_product(cleared(g, rows, columns), a, down, 1, b, rows, columns, columns);
    adam(s, (vec *)g, (vec *)load(a, mean, rows, columns), (vec *)load(b, square, rows, columns));
    store(mean, a, rows, columns), store(square, b, rows, columns);
    add_product(cleared(a, rows, columns), left, 1, rows, g, rows, rows, columns);
    add_product(cleared(c, rows, columns), a, down, 1, load(b, right, columns, columns), rows, columns, columns);

    for (ptrdiff_t part = 0, at = 0; part < s->parts; at += s->widths[part++]) {
        const ptrdiff_t width = s->widths[part];
        const float shrinkage = s->shrinkage, rate = s->rate;
        for (ptrdiff_t i = 0, j; i < rows; i++) {
            float *weight = s->weights[layer * s->parts + part] + i * width, *direction = c + i * down + at;
            for (j = 0; j + LANES <= width; j += LANES)
                *(vec *)(weight + j) = shrinkage * *(vec *)(weight + j) - rate * *(vec *)(direction + j);
            for (; j < width; j++) weight[j] = shrinkage * weight[j] - rate * direction[j];
        }
    }
}

void step(const Stack *stack)
{
    for (ptrdiff_t layer = 0; layer < stack->layers; layer++) step_of_layer(stack, layer);
}

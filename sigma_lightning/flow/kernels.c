/* The default network of network.py on a CPU: its field, its divergence and the gradient of its loss.
 *
 * PyTorch makes one pass over memory for each operation, and at width 64 those passes cost more than the matrices.
 * Here a tile of events goes through all the layers while it is in the cache. kernels.py compiles this file with WIDTH
 * defined as a multiple of 16, and owns all memory. Matrices are float32, row after row.
 *
 * An event's result depends neither on its tile nor on the threads, and sums over events have a fixed order.
 */

#include <stddef.h>
#include <string.h>

#include "products.h"
#include "team.h"

/* A product keeps 4 × SPAN vectors in registers. AVX-512 and ARM have 32 of those, and the others 16. */
#if defined(__AVX512F__) || defined(__aarch64__)
#define MOST_SPAN 5
#else
#define MOST_SPAN 2
#endif
#define FITS(span) ((span) <= MOST_SPAN && WIDTH % ((span) * LANES) == 0)
#define SPAN (FITS(4) ? 4 : FITS(5) ? 5 : FITS(3) ? 3 : FITS(2) ? 2 : 1)

#define PLANE (TILE * WIDTH) /* the floats of one hidden layer in a tile */
#define SQUARE (WIDTH * WIDTH)
#define EACH_VECTOR(i, events) for (ptrdiff_t i = 0; i < (events) * (WIDTH / LANES); i++)

/* The weights, or their gradients. A matrix has a row for each input, and one named `back` is a transpose. */
typedef struct {
    float *input;       /* (features, WIDTH) */
    float *embed;       /* (blocks + 1, conditions, WIDTH) */
    float *embed_bias;  /* (blocks + 1, WIDTH); that of a gate includes its 1 */
    float *layers_back; /* (2 blocks, WIDTH, WIDTH) */
    float *layer_bias;  /* (2 blocks, WIDTH) */
    float *output_back; /* (features, WIDTH) */
    float *output_bias; /* (padded) */
} Weights;

typedef struct {
    ptrdiff_t events, features, padded, conditions, blocks; /* `padded` is `features` rounded up to 16 */
    ptrdiff_t shards, threads, gradient_size, scratch_size;
    Weights weights;
    Weights gradients;                   /* those of the first shard; the next are `gradient_size` further on */
    float *layers, *output;              /* (2 blocks, WIDTH, WIDTH) and (WIDTH, padded) */
    float *x, *condition, *target;       /* (events, features), (events, conditions) and (events, features) */
    float *result, *divergence;          /* (events, padded) and (events) */
    float *halves;                       /* null, or room for `layers` and `layers_back` in half precision */
    float *scratch;                      /* `scratch_size` for each thread */
} Task;

/* What the backward pass needs of a block. The activations and slopes are those ahead of its two layers. */
typedef struct {
    float activation[2][PLANE], slope[2][PLANE], change[PLANE], gate[PLANE];
} Block;

typedef struct {
    float h[PLANE], dh[PLANE], first[PLANE], second[PLANE], halves[PLANE];
    Block blocks[];
} Scratch;

/* c (n, WIDTH) = start + a b, for the first `depth` columns of a (n, down). */
static void linear(float *c, const float *start, ptrdiff_t start_down, const float *a, ptrdiff_t down, const float *b,
                   ptrdiff_t n, ptrdiff_t depth)
{
    product(c, start, start_down, a, down, 1, b, n, depth, WIDTH, (Patch){4, SPAN, SINGLE});
}

/* c (n, padded) = bias + a b, for a (n, WIDTH). */
static void narrow(float *c, const float *bias, const float *a, const float *b, ptrdiff_t n, ptrdiff_t padded)
{
    product(c, bias, 0, a, WIDTH, 1, b, n, WIDTH, padded, (Patch){8, 1, SINGLE});
}

/* c (rows, WIDTH) += aᵀ b, for the first `rows` columns of a (n, across), and b (n, WIDTH). */
static void add_outer(float *c, const float *a, ptrdiff_t across, const float *b, ptrdiff_t n, ptrdiff_t rows)
{
    product(c, c, WIDTH, a, 1, across, b, rows, n, WIDTH, (Patch){4, SPAN, SINGLE});
}

/* c (WIDTH) += the sum of the rows of b (n, WIDTH). */
static void add_rows(float *c, const float *b, ptrdiff_t n)
{
    static const float one = 1;
    product(c, c, 0, &one, 0, 0, b, 1, n, WIDTH, (Patch){1, SPAN, SINGLE});
}

/* The products of the blocks' layers are most of a gradient's work. With `halves`, their factors are rounded to half
 * precision, and each term of a sum is paired with that half a sum further on. */

/* c (n, WIDTH) = bias + a b, where b is a layer's matrix or, if `back`, its transpose. */
static void through_layer(const Task *t, Scratch *s, float *c, const float *bias, const float *a, ptrdiff_t layer,
                          int back, ptrdiff_t n)
{
    if (HAS_HALVES && t->halves) {
        for (ptrdiff_t e = 0; e < n; e++) halve(s->halves + e * WIDTH / 2, a + e * WIDTH, WIDTH);
        const float *b = t->halves + (2 * layer + back) * SQUARE / 2;
        product(c, bias, 0, s->halves, WIDTH / 2, 1, b, n, WIDTH / 2, WIDTH, (Patch){4, SPAN, HALVES});
    } else
        linear(c, bias, 0, a, WIDTH, (back ? t->weights.layers_back : t->layers) + layer * SQUARE, n, WIDTH);
}

/* c (WIDTH, WIDTH) += aᵀ b, for a and b (n, WIDTH). */
static void add_to_layer(const Task *t, Scratch *s, float *c, const float *a, const float *b, ptrdiff_t n)
{
    if (HAS_HALVES && t->halves && n == TILE) {
        float *of_a = s->halves, *of_b = s->halves + PLANE / 2;
        halve(of_a, a, PLANE), halve(of_b, b, PLANE);
        product(c, c, WIDTH, of_a, 1, WIDTH, of_b, WIDTH, TILE / 2, WIDTH, (Patch){4, SPAN, HALVES});
    } else
        add_outer(c, a, WIDTH, b, n, WIDTH);
}

/* 1 / (1 + 2^y), with y = -h log2 e held within ±60. */
INLINE vec sigmoid(vec h)
{
    return 1.0f / (1.0f + power_of_two(clipped(h * -1.442695041f, 60)));
}

/* SiLU, h σ(h), and unless `slope` is null its derivative. */
static void activate(float *activation, float *slope, const float *h, ptrdiff_t n)
{
    EACH_VECTOR(i, n) {
        vec value = ((const vec *)h)[i], share = sigmoid(value), silu = value * share;
        ((vec *)activation)[i] = silu;
        if (slope) ((vec *)slope)[i] = share + silu - silu * share;
    }
}

/* c = a b, element by element. */
static void multiply(float *c, const float *a, const float *b, ptrdiff_t n)
{
    EACH_VECTOR(i, n) ((vec *)c)[i] = ((const vec *)a)[i] * ((const vec *)b)[i];
}

/* c += a b, element by element. */
static void add_product(float *c, const float *a, const float *b, ptrdiff_t n)
{
    EACH_VECTOR(i, n) ((vec *)c)[i] += ((const vec *)a)[i] * ((const vec *)b)[i];
}

/* The field of the n events from `first` on. With `keep`, every block leaves what the backward pass needs. */
static void forward(const Task *t, Scratch *s, ptrdiff_t first, ptrdiff_t n, int keep)
{
    const Weights *w = &t->weights;
    const float *condition = t->condition + first * t->conditions;
    linear(s->h, w->embed_bias, 0, condition, t->conditions, w->embed, n, t->conditions);
    linear(s->h, s->h, WIDTH, t->x + first * t->features, t->features, w->input, n, t->features);
    for (ptrdiff_t k = 0; k < t->blocks; k++) {
        Block *block = s->blocks + k;
        float *change = keep ? block->change : s->second, *gate = keep ? block->gate : s->first;
        for (ptrdiff_t i = 0, layer = 2 * k; i < 2; i++, layer++) {
            float *activation = keep ? block->activation[i] : s->first;
            activate(activation, keep ? block->slope[i] : NULL, i ? change : s->h, n);
            through_layer(t, s, change, w->layer_bias + layer * WIDTH, activation, layer, 0, n);
        }
        const float *embed = w->embed + (k + 1) * t->conditions * WIDTH;
        linear(gate, w->embed_bias + (k + 1) * WIDTH, 0, condition, t->conditions, embed, n, t->conditions);
        add_product(s->h, change, gate, n);
    }
    narrow(t->result + first * t->padded, w->output_bias, s->h, t->output, n, t->padded);
}

/* Carry s->dh from the last hidden layer to the first. Unless `g` is null, add to the blocks' gradients on the way. */
static void backward(const Task *t, Scratch *s, const Weights *g, const float *condition, ptrdiff_t n)
{
    static const float zeros[WIDTH];
    for (ptrdiff_t k = t->blocks - 1; k >= 0; k--) {
        Block *block = s->blocks + k;
        if (g) {
            multiply(s->first, s->dh, block->change, n);
            add_outer(g->embed + (k + 1) * t->conditions * WIDTH, condition, t->conditions, s->first, n, t->conditions);
            add_rows(g->embed_bias + (k + 1) * WIDTH, s->first, n);
        }
        for (ptrdiff_t i = 1, layer = 2 * k + 1; i >= 0; i--, layer--) {
            multiply(s->first, i ? s->dh : s->second, i ? block->gate : block->slope[1], n);
            if (g) {
                add_to_layer(t, s, g->layers_back + layer * SQUARE, s->first, block->activation[i], n);
                add_rows(g->layer_bias + layer * WIDTH, s->first, n);
            }
            through_layer(t, s, s->second, zeros, s->first, layer, 1, n);
        }
        add_product(s->dh, s->second, block->slope[0], n);
    }
}

static void field_of_tile(const Task *t, Scratch *s, ptrdiff_t shard, ptrdiff_t first, ptrdiff_t n)
{
    (void)shard;
    forward(t, s, first, n, 0);
}

/* Σ_i ∂v_i/∂x_i, from one backward pass for each feature. */
static void divergence_of_tile(const Task *t, Scratch *s, ptrdiff_t shard, ptrdiff_t first, ptrdiff_t n)
{
    (void)shard;
    forward(t, s, first, n, 1);
    for (ptrdiff_t i = 0; i < t->features; i++) {
        const float *input = t->weights.input + i * WIDTH;
        for (ptrdiff_t e = 0; e < n; e++) memcpy(s->dh + e * WIDTH, t->weights.output_back + i * WIDTH, 4 * WIDTH);
        backward(t, s, NULL, NULL, n);
        for (ptrdiff_t e = 0; e < n; e++) {
            vec sum = {0};
            EACH_VECTOR(j, 1) sum += ((vec *)(s->dh + e * WIDTH))[j] * ((const vec *)input)[j];
            for (int lane = 0; lane < LANES; lane++) t->divergence[first + e] += sum[lane];
        }
    }
}

/* Leaves the errors v - target as the result, and adds the gradient of ½ Σ error² to that of the shard. */
static void gradient_of_tile(const Task *t, Scratch *s, ptrdiff_t shard, ptrdiff_t first, ptrdiff_t n)
{
    static const float zeros[WIDTH];
    const Weights *all = &t->gradients;
    const ptrdiff_t at = shard * t->gradient_size;
    const Weights g = {all->input + at,      all->embed + at,       all->embed_bias + at, all->layers_back + at,
                       all->layer_bias + at, all->output_back + at, all->output_bias + at};
    const float *condition = t->condition + first * t->conditions;
    float *error = t->result + first * t->padded;
    forward(t, s, first, n, 1);
    for (ptrdiff_t e = 0; e < n; e++)
        for (ptrdiff_t i = 0; i < t->features; i++)
            g.output_bias[i] += error[e * t->padded + i] -= t->target[(first + e) * t->features + i];
    add_outer(g.output_back, error, t->padded, s->h, n, t->features);
    linear(s->dh, zeros, 0, error, t->padded, t->weights.output_back, n, t->features);
    backward(t, s, &g, condition, n);
    add_outer(g.input, t->x + first * t->features, t->features, s->dh, n, t->features);
    add_outer(g.embed, condition, t->conditions, s->dh, n, t->conditions);
    add_rows(g.embed_bias, s->dh, n);
}

/* The events are cut into shards, and each thread takes the next shard that is free. */

typedef void OfTile(const Task *, Scratch *, ptrdiff_t shard, ptrdiff_t first, ptrdiff_t n);

typedef struct {
    const Task *task;
    OfTile *of_tile;
} Job;

static void of_shard(const void *shared, ptrdiff_t shard, ptrdiff_t seat)
{
    const Job *job = shared;
    const Task *t = job->task;
    Scratch *s = (Scratch *)(t->scratch + seat * t->scratch_size);
    if (t->gradient_size) memset(t->gradients.input + shard * t->gradient_size, 0, t->gradient_size * sizeof(float));
    const ptrdiff_t end = (shard + 1) * t->events / t->shards;
    for (ptrdiff_t first = shard * t->events / t->shards; first < end; first += TILE)
        job->of_tile(t, s, shard, first, end - first < TILE ? end - first : TILE);
}

static void run(const Task *t, OfTile *of_tile)
{
    for (ptrdiff_t layer = 0; HAS_HALVES && t->halves && layer < 2 * t->blocks; layer++) {
        halve(t->halves + layer * SQUARE, t->layers + layer * SQUARE, SQUARE);
        halve(t->halves + layer * SQUARE + SQUARE / 2, t->weights.layers_back + layer * SQUARE, SQUARE);
    }
    share(of_shard, &(Job){t, of_tile}, t->shards, t->threads);
}

void field(const Task *task) { run(task, field_of_tile); }
void divergence(const Task *task) { run(task, divergence_of_tile); }
void gradient(const Task *task) { run(task, gradient_of_tile); }

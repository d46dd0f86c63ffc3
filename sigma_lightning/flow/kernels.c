/* The default network of network.py on a CPU: its field, its divergence and the gradient of its loss.
 *
 * PyTorch makes one pass over memory for each operation, and at width 64 those passes cost more than the matrices.
 * Here a tile of events goes through all the layers while it is in the cache. kernels.py compiles this file with WIDTH
 * defined as a multiple of 16, and owns all memory. Matrices are float32, row after row.
 *
 * An event's result depends neither on its tile nor on the threads, and sums over events have a fixed order.
 */

#include <pthread.h>
#include <stddef.h>
#include <string.h>

#include "vectors.h"

/* A product keeps ROWS × SPAN vectors in registers. AVX-512 and ARM have 32 of those, and the others 16. */
#define ROWS 4
#if (defined(__AVX512F__) || defined(__aarch64__)) && WIDTH % (4 * LANES) == 0
#define SPAN 4
#elif WIDTH % (2 * LANES) == 0
#define SPAN 2
#else
#define SPAN 1
#endif

#define PLANE (TILE * WIDTH) /* the floats of one hidden layer in a tile */
#define SQUARE (WIDTH * WIDTH)
#define UNROLLED _Pragma("GCC unroll 4")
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
    float *scratch;                      /* `scratch_size` for each thread */
} Task;

/* What the backward pass needs of a block. The activations and slopes are those ahead of its two layers. */
typedef struct {
    float activation[2][PLANE], slope[2][PLANE], change[PLANE], gate[PLANE];
} Block;

typedef struct {
    float h[PLANE], dh[PLANE], first[PLANE], second[PLANE];
    Block blocks[];
} Scratch;

/* With 16 registers gcc would load a vector again for each row that it multiplies, and the loads would set the pace. */
INLINE vec in_register(vec value)
{
#if LANES == 8
    __asm__("" : "+x"(value));
#endif
    return value;
}

/* c = start + a b for a few rows and columns. a[i][k] is a[i * down + k * across]. */
INLINE void patch(float *c, const float *start, ptrdiff_t start_down, const float *a, ptrdiff_t down, ptrdiff_t across,
                  const float *b, ptrdiff_t depth, ptrdiff_t columns, int rows, int span)
{
    vec sum[ROWS][SPAN];
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < span; j++) sum[i][j] = ((const vec *)(start + i * start_down))[j];
    for (ptrdiff_t k = 0; k < depth; k++) {
        vec weights[SPAN];
        UNROLLED for (int j = 0; j < span; j++) weights[j] = in_register(((const vec *)(b + k * columns))[j]);
        UNROLLED for (int i = 0; i < rows; i++)
            UNROLLED for (int j = 0; j < span; j++) sum[i][j] += a[i * down + k * across] * weights[j];
    }
    UNROLLED for (int i = 0; i < rows; i++)
        UNROLLED for (int j = 0; j < span; j++) ((vec *)(c + i * columns))[j] = sum[i][j];
}

/* c (rows, columns) = start + a b. With `start_down` 0, `start` is one row, such as a bias. */
INLINE void product(float *c, const float *start, ptrdiff_t start_down, const float *a, ptrdiff_t down,
                    ptrdiff_t across, const float *b, ptrdiff_t rows, ptrdiff_t depth, ptrdiff_t columns, int span)
{
    for (ptrdiff_t j = 0; j < columns; j += span * LANES) {
        ptrdiff_t i = 0;
        for (; i + ROWS <= rows; i += ROWS)
            patch(c + i * columns + j, start + i * start_down + j, start_down, a + i * down, down, across, b + j, depth,
                  columns, ROWS, span);
        for (; i < rows; i++)
            patch(c + i * columns + j, start + i * start_down + j, start_down, a + i * down, down, across, b + j, depth,
                  columns, 1, span);
    }
}

/* c (n, WIDTH) = start + a b, for the first `depth` columns of a (n, down). */
static void linear(float *c, const float *start, ptrdiff_t start_down, const float *a, ptrdiff_t down, const float *b,
                   ptrdiff_t n, ptrdiff_t depth)
{
    product(c, start, start_down, a, down, 1, b, n, depth, WIDTH, SPAN);
}

/* c (n, padded) = bias + a b, for a (n, WIDTH). */
static void narrow(float *c, const float *bias, const float *a, const float *b, ptrdiff_t n, ptrdiff_t padded)
{
    product(c, bias, 0, a, WIDTH, 1, b, n, WIDTH, padded, 1);
}

/* c (rows, WIDTH) += aᵀ b, for the first `rows` columns of a (n, across), and b (n, WIDTH). */
static void add_outer(float *c, const float *a, ptrdiff_t across, const float *b, ptrdiff_t n, ptrdiff_t rows)
{
    product(c, c, WIDTH, a, 1, across, b, rows, n, WIDTH, SPAN);
}

/* c (WIDTH) += the sum of the rows of b (n, WIDTH). */
static void add_rows(float *c, const float *b, ptrdiff_t n)
{
    static const float one = 1;
    product(c, c, 0, &one, 0, 0, b, 1, n, WIDTH, SPAN);
}

/* 1 / (1 + 2^y), with y = -h log2 e held within ±60. */
INLINE vec sigmoid(vec h)
{
    const vec zero = {0}, most = zero + 60.0f;
    const bits sign = (bits)-zero;
    vec y = h * -1.442695041f;
    bits beyond = (vec)((bits)y & ~sign) > most;
    y = (vec)(((bits)y & (sign | ~beyond)) | ((bits)most & beyond));
    return 1.0f / (1.0f + power_of_two(y));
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
            linear(change, w->layer_bias + layer * WIDTH, 0, activation, WIDTH, t->layers + layer * SQUARE, n, WIDTH);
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
                add_outer(g->layers_back + layer * SQUARE, s->first, WIDTH, block->activation[i], n, WIDTH);
                add_rows(g->layer_bias + layer * WIDTH, s->first, n);
            }
            linear(s->second, zeros, 0, s->first, WIDTH, t->weights.layers_back + layer * SQUARE, n, WIDTH);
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
    ptrdiff_t next_thread, next_shard;
} Team;

static void *work(void *shared)
{
    Team *team = shared;
    const Task *t = team->task;
    Scratch *s = (Scratch *)(t->scratch + __atomic_fetch_add(&team->next_thread, 1, __ATOMIC_RELAXED) * t->scratch_size);
    for (ptrdiff_t shard; (shard = __atomic_fetch_add(&team->next_shard, 1, __ATOMIC_RELAXED)) < t->shards;) {
        ptrdiff_t end = (shard + 1) * t->events / t->shards;
        for (ptrdiff_t first = shard * t->events / t->shards; first < end; first += TILE)
            team->of_tile(t, s, shard, first, end - first < TILE ? end - first : TILE);
    }
    return NULL;
}

static void run(const Task *task, OfTile *of_tile)
{
    Team team = {task, of_tile, 0, 0};
    pthread_t helpers[task->threads];
    ptrdiff_t started = 0; /* if the system refuses a thread, the others do its work */
    while (started < task->threads - 1 && pthread_create(helpers + started, NULL, work, &team) == 0) started++;
    work(&team);
    while (started) pthread_join(helpers[--started], NULL);
}

void field(const Task *task) { run(task, field_of_tile); }
void divergence(const Task *task) { run(task, divergence_of_tile); }
void gradient(const Task *task) { run(task, gradient_of_tile); }

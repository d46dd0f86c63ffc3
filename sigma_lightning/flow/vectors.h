/* The widest vectors of floats that this processor has, for the other C files. */

#if defined(__AVX512F__)
#define LANES 16
#elif defined(__AVX__)
#define LANES 8
#else
#define LANES 4
#endif

#define INLINE static inline __attribute__((always_inline))

typedef float vec __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int bits __attribute__((vector_size(4 * LANES), aligned(4)));

/* 2^y for y from -126 to 127, which is split into a whole number and a rest r in [-½, ½]. It is good to 2e-7. */
INLINE vec power_of_two(vec y)
{
    const float rounder = 12582912.0f; /* 1.5 × 2²³: a sum with it has the nearest whole number in its lowest bits */
    vec whole = y + rounder, r = y - (whole - rounder);
    vec power = 1.0f + r * (0.6931470f + r * (0.2402224f + r * (0.05550734f + r * (0.009671513f + r * 0.001326473f))));
    return power * (vec)(((bits)whole + 127) << 23);
}

/* The values, held within ±most. NaN stays. */
INLINE vec clipped(vec values, float most)
{
    const vec zero = {0}, limit = zero + most;
    const bits sign = (bits)-zero, beyond = (vec)((bits)values & ~sign) > limit;
    return (vec)(((bits)values & (sign | ~beyond)) | ((bits)limit & beyond));
}

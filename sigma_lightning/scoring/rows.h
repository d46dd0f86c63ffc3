/* From a flag for each event of a tile to the rows that have it, without a branch for each. */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "../flow/vectors.h"

#define TILE 2048 /* events that are taken at once, so that they stay in the cache */
#define SPARE 64  /* further places that the flags and the rows of a tile need */

typedef uint8_t Bytes __attribute__((vector_size(4 * LANES), aligned(1), may_alias));

static inline ptrdiff_t tile_from(ptrdiff_t start, ptrdiff_t events)
{
    return events - start < TILE ? events - start : TILE;
}

/* List the first n `flags` that are 1, and return their number. The others are 0. */
static inline ptrdiff_t flagged(uint8_t *flags, ptrdiff_t n, uint16_t *rows)
{
    ptrdiff_t count = 0;
    memset(flags + n, 0, SPARE);
#if defined(__AVX512VBMI2__) /* one instruction does it. Its header would take longer to compile than all else */
    typedef uint16_t Rows __attribute__((vector_size(64), aligned(2), may_alias));
    typedef uint8_t Flags __attribute__((vector_size(32), aligned(1), may_alias));
    Rows all, some;
    for (int i = 0; i < 32; i++) all[i] = i;
    for (ptrdiff_t first = 0; first < n; first += 32, all += 32) {
        uint32_t set;
        __asm__("vptestmb %2, %2, %%k1; kmovd %%k1, %1; vpcompressw %3, %0%{%%k1%}%{z%}"
                : "=v"(some), "=r"(set) : "v"(*(const Flags *)(flags + first)), "v"(all) : "k1");
        *(Rows *)(rows + count) = some;
        count += __builtin_popcount(set);
    }
#else
    for (ptrdiff_t first = 0; first < n; first += 64) {
        uint64_t set = 0, word;
        for (int i = 0; i < 8; i++) {
            memcpy(&word, flags + first + 8 * i, 8);
            set |= word * 0x0102040810204080 >> 56 << 8 * i; /* the product gathers the eight lowest bits */
        }
        uint16_t *next = rows + count;
        count += __builtin_popcountll(set);
        do /* what is written beyond the count is written over */
            for (int i = 0; i < 8; i++, set &= set - 1) *next++ = first + __builtin_ctzll(set | 1ull << 63);
        while (set);
    }
#endif
    return count;
}

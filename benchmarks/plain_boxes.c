/* The textbook loop for undirected piles: a stack of unstable sites, and sizes alone.
 *
 * A small generator stands in for MT19937, and its bits are used one by one, which only favours this loop. */
#include <stdint.h>
#include <stdlib.h>

static uint64_t state, bits, bits_left;

static int take(int n) {
    if (bits_left < (uint64_t)n) {
        uint64_t z = state += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9, z = (z ^ z >> 27) * 0x94d049bb133111eb;
        bits = z ^ z >> 31, bits_left = 64;
    }
    const int value = bits & ((1 << n) - 1);
    return bits >>= n, bits_left -= n, value;
}

/* Drives these cells of a line or a square with a shell, and returns the topplings. Models are 0 for Manna, 1 for
 * Oslo and 2 for BTW. `limit` is the greatest stable height of each cell, and 0 in the shell. */
static inline __attribute__((always_inline)) int64_t
loop(int model, int d, int L, uint8_t *restrict h, uint8_t *restrict limit, const int64_t *cells, int64_t count) {
    const int steps[] = {-1, 1, -(L + 2), L + 2}, K = model == 2 ? 2 * d : 2;
    int *todo = malloc((1 << 22) * sizeof *todo);
    int64_t size = 0;
    for (int64_t i = 0; i < count; i++) {
        int n = 0;
        for (h[cells[i]]++, todo[n++] = cells[i]; n;)
            for (const int x = todo[--n]; h[x] > limit[x]; size++) {
                h[x] -= K - (model == 1 && x == L);
                if (model == 1) limit[x] = 1 + take(1);
                for (int j = 0; j < K; j++) {
                    const int y = x + steps[model ? j : take(d)];
                    if (limit[y] && h[y]++ == limit[y]) todo[n++] = y;
                }
            }
    }
    return free(todo), size;
}

/* Each case is compiled by itself, as a program for one pile would be. */
int64_t drive(int model, int d, int L, uint8_t *h, uint8_t *limit, const int64_t *cells, int64_t count) {
#define CASE(MODEL, D) \
    if (model == MODEL && d == D) return loop(MODEL, D, L, h, limit, cells, count)
    CASE(0, 1); CASE(0, 2); CASE(1, 1); CASE(2, 2);
    abort();
}

/* The plain loop that the direct engine is measured against: grain by grain, on a periodic scratch row.
 *
 *   plain_direct HEIGHT AVALANCHES STOCHASTIC OFFSET...     prints CPU nanoseconds a toppling
 *
 * STOCHASTIC is N, or 0 for a deterministic rule. A plane is a row in which the second direction is 2048 sites on. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static uint64_t state = 1;

/* SplitMix64, which is faster than MT19937. */
static uint32_t below(uint32_t n) {
    uint64_t z = state += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return ((z ^ z >> 31) >> 32) * n >> 32;
}

int main(int argc, char **argv) {
    int height = atoi(argv[1]), avalanches = atoi(argv[2]), stochastic = atoi(argv[3]), m = argc - 4, offsets[16];
    for (int j = 0; j < m; j++) offsets[j] = atoi(argv[4 + j]);
    const int K = stochastic ? stochastic : m, sites = offsets[m - 1] < 2048 ? 1 << 16 : 2048 * 2048;
    int *grains = calloc(sites, sizeof(int)), *reached = malloc(sites * sizeof(int));
    int *site = malloc(sites * sizeof(int)), *times = malloc(sites * sizeof(int));
    long topplings = 0;
    const clock_t start = clock();
    while (avalanches--) {
        int n = 1;
        site[0] = 0, times[0] = 1, topplings++;
        for (int t = 1; t < height && n; t++) {
            int count = 0;
            for (int i = 0; i < n; i++)
                for (int j = 0; j < K * times[i]; j++) {
                    int y = (site[i] + offsets[stochastic ? (int)below(m) : j]) & (sites - 1);
                    reached[count] = y, count += !grains[y]++;
                }
            n = 0;
            for (int i = 0; i < count; i++) {
                int y = reached[i], fell = (grains[y] + below(K)) / K;
                grains[y] = 0, site[n] = y, times[n] = fell, n += fell > 0, topplings += fell;
            }
        }
    }
    printf("%.3f\n", 1e9 * (clock() - start) / CLOCKS_PER_SEC / topplings);
}

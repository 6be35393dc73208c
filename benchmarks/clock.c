/* Prints the processor's clock in GHz, from a chain of operations that take one cycle each. */
#include <stdio.h>
#include <time.h>

int main(void) {
    enum { STEPS = 2000000, UNROLLED = 16 };
    double best = 1e9;
    for (int trial = 0; trial < 10; trial++) {
        unsigned long x = trial, y = 5;
        clock_t start = clock();
        for (int i = 0; i < STEPS; i++)
#pragma GCC unroll 16
            for (int j = 0; j < UNROLLED; j++) {
                x ^= y;
                __asm__ volatile("" : "+r"(x), "+r"(y));
            }
        double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
        best = seconds < best ? seconds : best;
    }
    printf("%.3f\n", 1e-9 * STEPS * UNROLLED / best);
}

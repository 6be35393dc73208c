/* What an avalanche has yet to topple, were its flux a diffusion that ends at 0. docs/hedging.md derives it.
 *
 * The table enters the hedged sums, so it must be the same on every processor: only + - * / may be used here. */
#include <stdlib.h>

#include "kernel.h"

/* For `rows` rows the flux stays as it is. value[k] is the k-th moment over k!, so sums of sizes convolve. */
static void grow(double *value, double flux, double rows) {
    for (int k = HEDGED_ORDERS; k > 0; k--) {
        double term = 1;
        for (int j = 1; j <= k; j++) value[k] += (term *= flux * rows / j) * value[k - j];
    }
}

/* The flux spreads for `rows` rows: one implicit step, solved by elimination. The end bins stay as they are. */
static void spread(double (*value)[HEDGED_ORDERS + 1], double *carried, u32 bins, const double *per_row, double rows) {
    carried[0] = 0;
    for (u32 b = 1; b < bins - 1; b++) {
        const double below = bin_middle(b) - bin_middle(b - 1), above = bin_middle(b + 1) - bin_middle(b);
        const double variance = per_row[b] * rows;
        const double down = variance / (below * (below + above)), up = variance / (above * (below + above));
        const double share = 1 / (1 + up + down * (1 - carried[b - 1]));
        carried[b] = up * share;
        for (int k = 1; k <= HEDGED_ORDERS; k++) value[b][k] = (value[b][k] + down * value[b - 1][k]) * share;
    }
    for (u32 b = bins - 2; b > 0; b--)
        for (int k = 1; k <= HEDGED_ORDERS; k++) value[b][k] += carried[b] * value[b + 1][k];
}

/* Fills table[time * bins + bin] for bin_start(time) rows left. `variance` is the flux's in one row, by bin. */
int fill_values(Pairs *table, u32 times, u32 bins, const double *variance) {
    double(*value)[HEDGED_ORDERS + 1] = calloc(bins, sizeof *value), *carried = calloc(bins, sizeof *carried);
    const int failed = !value || !carried;
    for (u32 time = 0; time < times && !failed; time++) {
        const double rows = time ? bin_start(time) - bin_start(time - 1) : 0;
        for (u32 b = 0; b < bins; b++) value[b][0] = 1, grow(value[b], bin_middle(b), rows / 2);
        spread(value, carried, bins, variance, rows);
        for (u32 b = 0; b < bins; b++) grow(value[b], bin_middle(b), rows / 2);

        for (u32 b = 0; b < bins; b++) {
            const u32 low = b - (b > 0), high = b + (b < bins - 1);
            for (int k = 0; k < HEDGED_ORDERS; k++) {
                double *pair = table[time * bins + b].of[k];
                pair[0] = (value[high][k + 1] - value[low][k + 1]) / (bin_middle(high) - bin_middle(low));
                pair[1] = value[b][k];
            }
        }
    }
    free(value), free(carried);
    return -failed;
}

/* What an avalanche has yet to topple, were its flux a diffusion that ends at 0. docs/hedging.md derives it.
 *
 * The table enters the hedged sums, so it must be the same on every processor: only + - * / may be used here. */
#include "kernel.h"

/* of[k] is the k-th moment over k!, so that sums of sizes convolve. */
typedef struct {
    double of[HEDGED_ORDERS + 1];
} Moments;

/* The steps between two rows of the table. */
enum { PARTS = 2 };

/* For `rows` rows the flux stays as it is. */
static void grow(Moments *value, u32 bins, double rows) {
    for (u32 b = 0; b < bins; b++) {
        double term[HEDGED_ORDERS + 1] = {1};
        for (int j = 1; j <= HEDGED_ORDERS; j++) term[j] = term[j - 1] * (bin_middle(b) * rows / j);
        for (int k = HEDGED_ORDERS; k > 0; k--)
            for (int j = 1; j <= k; j++) value[b].of[k] += term[j] * value[b].of[k - j];
    }
}

/* The flux wanders for `rows` rows: one implicit step, solved by elimination. The end bins stay as they are. */
static void wander(Moments *value, double *carried, u32 bins, const Level *levels, double rows, int fades) {
    carried[0] = 0;
    for (u32 b = 1; b < bins - 1; b++) {
        const double below = bin_middle(b) - bin_middle(b - 1), above = bin_middle(b + 1) - bin_middle(b);
        const double variance = levels[b].variance * rows, lost = fades * levels[b].fading * rows;
        const double down = variance / (below * (below + above)), up = variance / (above * (below + above));
        const double share = 1 / (1 + lost + up + down * (1 - carried[b - 1]));
        carried[b] = up * share;
        for (int k = 1; k <= HEDGED_ORDERS; k++) value[b].of[k] = (value[b].of[k] + down * value[b - 1].of[k]) * share;
    }
    for (u32 b = bins - 2; b > 0; b--)
        for (int k = 1; k <= HEDGED_ORDERS; k++) value[b].of[k] += carried[b] * value[b + 1].of[k];
}

/* The slope and half the curvature of the parabola through a bin and its neighbours; at an end, of a straight line. */
static void derive(const Moments *value, u32 bins, Moments *slope, Moments *bend) {
    for (u32 b = 0; b < bins; b++) {
        const u32 low = b ? b - 1 : 1, high = b < bins - 1 ? b + 1 : b - 1;
        const double below = bin_middle(b) - bin_middle(low), above = bin_middle(high) - bin_middle(b);
        for (int k = 0; k <= HEDGED_ORDERS; k++) {
            const double before = (value[b].of[k] - value[low].of[k]) / below;
            const double after = (value[high].of[k] - value[b].of[k]) / above;
            bend[b].of[k] = low == high ? 0 : (after - before) / (below + above);
            slope[b].of[k] = before + bend[b].of[k] * below;
        }
    }
}

/* Sets one surprise's worth in a row of the table: for each k, from the moment k + `shift`. */
static void enter(Terms *row, u32 bins, int surprise, const Moments *from, int shift) {
    for (u32 b = 0; b < bins; b++)
        for (int k = 0; k < HEDGED_ORDERS; k++) row[b].of[k][surprise] = from[b].of[k + shift];
}

/* Fills table[time * bins + bin] for bin_start(time) rows left. `extra` is what a unit of excess girth adds to the
 * `value`, over the gain. With ' for a derivative by the flux, and V and U for the two, the surprises are worth
 *
 *   V',  dV/dY,  V''/2,  (variance V''/2)',  dV'/dY,  U,  U',  U''/2.
 */
int fill_values(Terms *table, u32 times, u32 bins, const Level *levels) {
    Moments *value = calloc(6 * bins, sizeof *value);
    if (!value) return -1;
    Moments *extra = value + bins, *other = extra + bins, *slope = other + bins, *bend = slope + bins;
    double *carried = (double *)(bend + bins);
    for (u32 b = 0; b < bins; b++) value[b].of[0] = 1;
#define EACH for (u32 b = 0; b < bins; b++) for (int k = 0; k <= HEDGED_ORDERS; k++)
    for (u32 time = 0; time < times; time++, table += bins) {
        const double rows = time ? (double)(bin_start(time) - bin_start(time - 1)) / PARTS : 0;
        for (int part = 0; part < PARTS; part++) {
            grow(value, bins, rows / 2), grow(extra, bins, rows / 2);
            /* Two half steps err half as much as a whole one, so twice the one less the other has no such error. */
            memcpy(other, value, bins * sizeof *value), wander(other, carried, bins, levels, rows, 0);
            for (int half = 0; half < 2; half++) wander(value, carried, bins, levels, rows / 2, 0);
            EACH value[b].of[k] += value[b].of[k] - other[b].of[k];

            derive(value, bins, slope, bend);
            EACH extra[b].of[k] += rows * levels[b].variance * bend[b].of[k];
            wander(extra, carried, bins, levels, rows, 1);
            grow(value, bins, rows / 2), grow(extra, bins, rows / 2);
        }
        derive(value, bins, slope, bend);
        enter(table, bins, 0, slope, 1), enter(table, bins, 1, value, 0), enter(table, bins, 2, bend, 1);
        enter(table, bins, 4, slope, 0);
        EACH other[b].of[k] = levels[b].variance * bend[b].of[k];
        derive(other, bins, slope, bend), enter(table, bins, 3, slope, 1);
        EACH other[b].of[k] = levels[b].gain * extra[b].of[k];
        derive(other, bins, slope, bend);
        enter(table, bins, 5, other, 1), enter(table, bins, 6, slope, 1), enter(table, bins, 7, bend, 1);
    }
    free(value);
    return 0;
}

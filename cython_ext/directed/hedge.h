/* The end of a step, where each avalanche's size and flux are read, and the hedge's controls. docs/hedging.md
 * derives them. Doubles are added in one order, and element by element, so that every path rounds alike. */

typedef double four __attribute__((vector_size(32), aligned(8), may_alias));

INLINE u32 octave(u32 row) { return 1u << (31 - __builtin_clz(row)); }

/* The length of the step that takes in this row. Steps and stages start at multiples of their lengths. */
INLINE u32 step_rows(const Hedge *hedge, u32 row) {
    return hedge ? hedge->steps[31 - __builtin_clz(row)] : least(octave(row), LONGEST_STEP);
}

/* The steps of a stage share one look at the table. */
typedef struct {
    u32 end;
    double middle;
} Stage;

INLINE Stage stage_of(const Hedge *hedge, u32 row, u32 height) {
    const u32 rows = most(step_rows(hedge, row), octave(row) / 16), first = row & -rows;
    const u32 end = least(first + rows, height);
    return (Stage){end, (first + end - 1) / 2.0};
}

/* Moves each avalanche's `change` into its size and flux. */
static void end_raw_step(Front *f) {
    Change *restrict change = f->change;
    Avalanche *restrict avalanche = f->avalanche;
    for (size_t i = 0, n = f->avalanches; i < n; i++) {
        avalanche[i].size += change[i].growth & GROWTH_MASK, avalanche[i].flux = change[i].growth >> FLUX_SHIFT;
        change[i] = (Change){0};
    }
}

/* Adds four surprises, times each power of Y. */
INLINE void add_powers(double *first, four terms, double Y) {
    _Static_assert(HEDGED_ORDERS == 6 && SURPRISES == 8, "the powers are written out");
    const four once = (four){Y, Y, Y, Y}, twice = once * once, second = terms * twice, fourth = second * twice;
    four *sums = (four *)first;
    sums[0] += terms, sums[2] += terms * once, sums[4] += second;
    sums[6] += second * once, sums[8] += fourth, sums[10] += fourth * once;
}

/* Adds the step's surprises to its flux's bin, times the powers of Y, the size that is expected in the middle of
 * the stage. `fill_values` lists what each is worth. The table is for the middles of the bin and of the stage, so
 * the terms with `off` and `ahead` carry its slopes to where the step starts. An avalanche that has ended adds 0. */
INLINE void add_surprises(const Hedge *hedge, Terms *bins, Step step, double *wander) {
    const u32 bin = least(bin_of(step.flux), hedge->bins - 1);
    const Level *level = hedge->levels + bin;
    const double flux = step.flux, off = flux - level->middle, ahead = step.ahead;
    const double d_flux = step.next_flux - step.flux, early = ahead * d_flux;
    const double Y = step.size + ahead * flux, d_Y = (step.growth - step.rows * step.next_flux) + early;
    const double square = d_flux * d_flux, variance = step.spread * hedge->per_spread, d_square = square - variance;
    wander[0] += square, wander[1] += variance;
    add_powers(bins[bin].of[0], (four){d_flux, d_Y, d_square + 2 * off * d_flux, early}, Y);
    if (!hedge->metric[0]) return;

    /* For r times the typical girth, the excess is (r - 1) / (0.6 + 0.4 r), which is bounded. A flux that one step
     * can change much, below the root of `blur`, says little of the girth; there the excess fades out. */
    const double fallen = step.growth - step.next_flux + step.flux;
    const double d_girth = step.next_girth - step.girth - fallen * (step.next_flux - hedge->siblings);
    const double squared = flux * flux + !step.flux, part = level->typical * squared, typical = part * squared;
    const double blur = 3 * level->variance * step.rows;
    const double share = 1 / (0.6 * typical + 0.4 * step.girth + level->typical * blur * blur);
    const double by_flux = level->power * (flux * d_flux + (level->power - 1) * 0.5 * d_square);
    const double excess = (step.girth - typical) * share;
    const double d_excess = part * (squared * d_girth - step.girth * by_flux) * (share * share);
    const four more = {off * d_Y + ahead * d_square, d_excess, excess * d_flux, excess * d_square};
    add_powers(bins[bin].of[0] + 4, more, Y);
}

/* As `end_raw_step`, adding the surprises. */
static void end_hedged_step(Front *f, Hedge *shared, double ahead, u32 rows) {
    Change *restrict change = f->change;
    Avalanche *restrict avalanche = f->avalanche;
    const Hedge hedge = *shared;
    const double per_girth = hedge.metric[0] / 12;
    double wander[2] = {0};
    for (size_t i = 0, n = f->avalanches; i < n; i++) {
        const int64_t flux = change[i].growth >> FLUX_SHIFT;
        const double count = flux, squares = (int64_t)change[i].squares, cubes = (int64_t)change[i].cubes;
        const double girth = (count * (4 * cubes - count) - 3 * squares * squares) * per_girth;
        const Step step = {avalanche[i].size, avalanche[i].flux, change[i].growth & GROWTH_MASK, flux,
                           change[i].spread, rows, ahead, avalanche[i].girth, girth};
        avalanche[i].size += step.growth, avalanche[i].flux = flux, avalanche[i].girth = girth;
        change[i] = (Change){0};
        add_surprises(&hedge, hedge.surprises, step, wander);
    }
    hedge.wander[0] += wander[0], hedge.wander[1] += wander[1];
}

/* Adds the stage's surprises, times the value's derivatives, to the controls of every pile that it is part of. */
static void end_stage(Hedge *hedge, Stage stage) {
    const u32 bins = hedge->bins;
    u32 used = bins;
    for (const Terms none = {0}; used && !memcmp(hedge->surprises + used - 1, &none, sizeof none);) used--;
    for (u32 b = 0; b < used; b++) {
        double share = 1;
        for (int a = 1; a < HEDGED_ORDERS; a++) {
            four *sums = (four *)hedge->surprises[b].of[a];
            share /= a, sums[0] *= share, sums[1] *= share;
        }
    }
    for (u32 pile = 0; pile < hedge->piles; pile++) {
        if (hedge->heights[pile] < stage.end) continue;
        /* A parabola through three rows of the table: the moments grow too fast for a straight line. */
        const double left = hedge->heights[pile] - stage.middle;
        const u32 time = bin_of(left);
        const double t0 = bin_start(time), t1 = bin_start(time + 1), t2 = bin_start(time + 2);
        const double w1 = (left - t0) * (t2 - left) / ((t1 - t0) * (t2 - t1));
        const double w2 = (left - t0) * (left - t1) / ((t2 - t0) * (t2 - t1)), w0 = 1 - w1 - w2;
        const Terms *first = hedge->table + time * bins, *second = first + bins, *third = second + bins;
        four total[HEDGED_ORDERS] = {{0}};
        for (u32 b = 0; b < used; b++)
            for (int i = 0; i < SURPRISES; i += 4)
                for (int k = 0; k < HEDGED_ORDERS; k++) {
#define PART(terms, power) *(four *)(terms[b].of[power] + i)
                    const four worth = PART(first, k) * w0 + PART(second, k) * w1 + PART(third, k) * w2;
                    for (int a = 0; a + k < HEDGED_ORDERS; a++) total[a + k] += worth * PART(hedge->surprises, a);
                }
        double factorial = 1;
        for (int n = 0; n < HEDGED_ORDERS; n++)
            hedge->controls[pile * HEDGED_ORDERS + n] +=
                (factorial *= n + 1) * (total[n][0] + total[n][1] + total[n][2] + total[n][3]);
    }
    memset(hedge->surprises, 0, used * sizeof(Terms));
}

/* Whether a drive topples at all is a surprise too: its flux goes from 0 to 1. */
static void hedge_drives(Hedge *hedge, double expected, double toppled) {
    hedge->surprises[0].of[0][0] = toppled - expected;
    end_stage(hedge, (Stage){1, 0});
}

/* Ends the step that has taken the front from the row `f->read` to `f->row`. */
static void end_step(Front *f, Hedge *hedge) {
    if (hedge) {
        const Stage stage = stage_of(hedge, f->read, f->height);
        end_hedged_step(f, hedge, stage.middle - f->read, f->row - f->read);
        if (f->row == stage.end || !f->words) end_stage(hedge, stage);
    } else end_raw_step(f);
    f->read = f->row;
}

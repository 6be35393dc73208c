/* The end of a step, where each avalanche's size and flux are read, and the hedge's controls. docs/hedging.md
 * derives them. Doubles are added in one order, and element by element, so that every path rounds alike. */

typedef double two __attribute__((vector_size(16), aligned(8), may_alias));
typedef double four __attribute__((vector_size(32), aligned(8), may_alias));

INLINE u32 octave(u32 row) { return 1u << (31 - __builtin_clz(row)); }

/* The length of the step that takes in this row. Steps and stages start at multiples of their lengths. */
INLINE u32 step_rows(const Hedge *hedge, u32 row) {
    const u32 whole = octave(row);
    if (!hedge) return least(whole, LONGEST_STEP);
    /* Four rows are swept at the price of one, and up to 16 rows a step's own noise is worth its price. */
    const u32 share = whole / hedge->fineness;
    return share <= 16 ? most(share, least(whole, 4)) : least(most(share / 8, 16), LONGEST_STEP);
}

/* The steps of a stage share one look at the table. */
typedef struct {
    u32 end;
    double middle;
} Stage;

INLINE Stage stage_of(const Front *f, const Hedge *hedge) {
    const u32 row = f->read;
    const u32 rows = most(step_rows(hedge, row), octave(row) / 16), first = row / rows * rows;
    const u32 end = least(first + rows, f->height);
    return (Stage){end, (first + end - 1) / 2.0};
}

/* Moves each avalanche's `change` into its size and flux. */
static void end_raw_step(Front *f) {
    u64 *restrict change = f->change;
    Avalanche *restrict avalanche = f->avalanche;
    for (size_t i = 0, n = f->avalanches; i < n; i++)
        avalanche[i].size += change[i] & GROWTH_MASK, avalanche[i].flux = change[i] >> FLUX_SHIFT, change[i] = 0;
}

/* Adds two surprises, times the powers of Y, the size that is expected in the middle of the stage. */
INLINE void add_surprises(Pairs *bin, double Y, double d_flux, double d_Y) {
    _Static_assert(HEDGED_ORDERS == 6, "three vectors of two pairs");
    four *sums = (four *)bin, terms = (four){d_flux, d_Y, d_flux, d_Y} * (four){1, 1, Y, Y};
    sums[0] += terms, sums[1] += terms *= Y * Y, sums[2] += terms * (Y * Y);
}

/* As `end_raw_step`, adding the surprises. The middle of the stage is `ahead` rows past the step's start. */
static void end_hedged_step(Front *f, Hedge *hedge, double ahead, u32 rows) {
    u64 *restrict change = f->change;
    Avalanche *restrict avalanche = f->avalanche;
    Pairs *restrict surprises = hedge->surprises;
    const u32 last_bin = hedge->bins - 1;
    for (size_t i = 0, n = f->avalanches; i < n; i++) {
        const int64_t size = avalanche[i].size, flux = avalanche[i].flux;
        const int64_t growth = change[i] & GROWTH_MASK, next_flux = change[i] >> FLUX_SHIFT;
        avalanche[i].size = size + growth, avalanche[i].flux = next_flux, change[i] = 0;

        const double Y = size + ahead * flux, d_flux = next_flux - flux;
        const double d_Y = (growth - rows * next_flux) + ahead * d_flux;
        add_surprises(surprises + least(bin_of(flux), last_bin), Y, d_flux, d_Y);
    }
}

/* Adds the stage's surprises, times the value's slopes, to the controls of every pile that it is part of. */
static void end_stage(Hedge *hedge, Stage stage) {
    const u32 bins = hedge->bins;
    u32 used = bins;
    for (const Pairs none = {0}; used && !memcmp(hedge->surprises + used - 1, &none, sizeof none);) used--;
    for (u32 b = 0; b < used; b++) {
        double share = 1;
        for (int a = 1; a < HEDGED_ORDERS; a++) *(two *)hedge->surprises[b].of[a] *= share /= a;
    }
    for (u32 pile = 0; pile < hedge->piles; pile++) {
        if (hedge->heights[pile] < stage.end) continue;
        const double left = hedge->heights[pile] - stage.middle;
        const u32 time = bin_of(left);
        const double later = (left - bin_start(time)) / (bin_start(time + 1) - bin_start(time));
        const Pairs *before = hedge->table + time * bins, *after = before + bins;
        two total[HEDGED_ORDERS] = {{0}};
        for (u32 b = 0; b < used; b++)
            for (int k = 0; k < HEDGED_ORDERS; k++) {
                const two slopes = *(two *)before[b].of[k] * (1 - later) + *(two *)after[b].of[k] * later;
                for (int a = 0; a + k < HEDGED_ORDERS; a++) total[a + k] += slopes * *(two *)hedge->surprises[b].of[a];
            }
        double factorial = 1;
        for (int n = 0; n < HEDGED_ORDERS; n++)
            hedge->controls[pile * HEDGED_ORDERS + n] += (factorial *= n + 1) * (total[n][0] + total[n][1]);
    }
    memset(hedge->surprises, 0, used * sizeof(Pairs));
}

/* Whether a drive topples at all is a surprise too: its flux goes from 0 to 1. */
static void hedge_drives(Hedge *hedge, double expected, double toppled) {
    hedge->surprises[0].of[0][0] = toppled - expected;
    end_stage(hedge, (Stage){1, 0});
}

/* Ends the step that has taken the front from the row `f->read` to `f->row`. */
static void end_step(Front *f, Hedge *hedge) {
    if (hedge) {
        const Stage stage = stage_of(f, hedge);
        end_hedged_step(f, hedge, stage.middle - f->read, f->row - f->read);
        if (f->row == stage.end || !f->words) end_stage(hedge, stage);
    } else end_raw_step(f);
    f->read = f->row;
}

/* The direct engine's loop over drives and rows, and what it measures on the way. */

enum { ENDED, GOING };

static void flush_sizes(Sampler *s, u32 depth, int kind) {
    DepthSums *sums = s->sums + depth;
    add_sizes(kind == GOING ? &sums->going : &sums->ended, s->sizes[depth][kind].waiting, s->sizes[depth][kind].count);
    s->sizes[depth][kind].count = 0;
}

/* Measures the avalanche if it has ended or is at a measured depth. Returns whether it is over. */
INLINE int observe(Sampler *s) {
    const int over = !s->flux || s->row == s->height;
    if (s->records) {
        s->peak_flux = s->flux > s->peak_flux ? s->flux : s->peak_flux;
        if (over) s->records[s->drives - s->left - 1] = (Record){s->size, s->row - !s->flux, s->peak_flux, s->flux > 0};
    } else if (over || s->row == 1u << s->depth) {
        const int kind = s->flux ? GOING : ENDED;
        DepthSums *sums = s->sums + s->depth;
        sums->survival += s->flux > 0, sums->flux += s->flux, sums->flux_squared += (double)(s->flux * s->flux);
        s->sizes[s->depth][kind].waiting[s->sizes[s->depth][kind].count++] = s->size;
        if (s->sizes[s->depth][kind].count == BATCH) flush_sizes(s, s->depth, kind);
        s->depth++;
    }
    return over;
}

/* No step is longer than its bin of rows, so those bins are the stages. */
INLINE void begin_step(Sampler *s) {
    const u32 rows = least(step_rows(s->hedge, s->row), s->height - s->row);
    const double middle = stage_of(s->hedge, s->row, s->height).middle;
    s->step = (Step){.size = s->size, .flux = s->flux, .rows = rows, .ahead = middle - s->row, .girth = s->girth};
    s->step_end = s->row + rows, s->spread = 0;
}

INLINE void finish_step(Sampler *s) {
    const Hedge *hedge = s->hedge;
    Step step = s->step;
    step.growth = s->size - step.size, step.next_flux = s->flux, step.spread = s->spread;
    step.next_girth = s->girth = hedge->metric[0] && s->flux ? box_girth(s) : 0;
    add_surprises(hedge, hedge->surprises + bin_of(s->step_end - 1) * hedge->bins, step, hedge->wander);
}

static void finish_sums(Sampler *s) {
    for (u32 depth = 0; depth < MAX_DEPTHS; depth++)
        for (int kind = ENDED; kind <= GOING; kind++)
            if (s->sizes[depth][kind].count) flush_sizes(s, depth, kind);
    Hedge stage = *s->hedge;
    hedge_drives(&stage, (double)s->drives / s->K, s->sums->survival);
    for (u32 bin = 1; bin_start(bin) < s->height; bin++)
        stage.surprises += stage.bins, end_stage(&stage, stage_of(&stage, bin_start(bin), s->height));
}

/* Goes on for at least one row and about `work` sites. Returns 1 when the drives are done, 0 if they are not, and -1
 * if memory runs out. */
static int sample(Sampler *s, int64_t work) {
    do {
        if (s->row) {
            if (s->hedge && s->row == s->step_end) begin_step(s);
            if (s->boxed ? fall_in_box(s) : fall_in_list(s)) return -1;
            s->size += s->flux, s->row++, work -= s->sites;
            if (s->hedge && (s->row == s->step_end || !s->flux)) finish_step(s);
        } else if (!s->left) {
            if (s->sums) finish_sums(s);
            return 1;
        } else {
            s->left--;
            if (!s->records) {
                const u16 *height = take_heights(s, 1);
                if (!height) return -1;
                if (*height < s->K - 1) continue;
            }
            if (s->boxed ? begin_box(s) : begin_list(s)) return -1;
            s->row = s->size = s->flux = s->peak_flux = s->step_end = 1, s->depth = s->girth = 0;
        }
        if (observe(s)) s->row = 0;
    } while ((work -= 16) > 0);
    return 0;
}

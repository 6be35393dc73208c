/* The direct engine where avalanches are dense: a row is an array over a box round its topplings. That serves every
 * rule with one direction across, whose box is a single line, and short deterministic rules with two. */

INLINE void clear(u16 *from, size_t n) {
    for (size_t i = 0; i < n; i += HALVES) {
        *(loose *)(from + i) = (loose){0};
        __asm__(""); /* or the loop becomes a call, which costs short rows more than it saves */
    }
}

/* Copies the lines of `columns` sites, `stride` apart, into a box with room for them to spread for a band of rows.
 * Sites outside it, as far as a neighbour reaches, are zeros in every array. `from` may be in `s->times`. */
INLINE int lay_out(Sampler *s, const u16 *from, size_t columns, size_t lines, size_t stride) {
    s->stride = columns + s->band * s->span_x;
    s->first = s->span_y * s->stride + s->span_x;
    s->sites = (lines - 1) * s->stride + columns;
    for (int j = 0; j < s->neighbours; j++) s->moves[j] = (s->offsets[j] >> 32) * s->stride + (u32)s->offsets[j];
    const size_t longest = s->sites + s->band * s->first, all = s->first + longest + SLACK;
    const Buffer old = s->times;
    s->times = s->spare_times, s->spare_times = old;
    if (reserve(&s->times, (all + SLACK) * sizeof(u16))) return -1;
    u16 *times = s->times.data;
    clear(times, all);
    for (size_t line = 0; line < lines; line++)
        memcpy(times + s->first + line * s->stride, from + line * stride, columns * sizeof *times);
    if (reserve(&s->spare_times, (all + SLACK) * sizeof(u16))) return -1;
    clear(s->spare_times.data, all);
    if (s->stochastic && reserve_shares(s, longest + SLACK)) return -1;
    for (int j = 0; j < s->neighbours && s->stochastic; j++)
        clear((u16 *)s->shares[j].data + MAX_SPAN + s->sites, longest - s->sites + SLACK);
    return 0;
}

/* Shrinks the box to the sites that toppled. */
APART int crop(Sampler *s) {
    const u16 *times = (u16 *)s->times.data + s->first;
    size_t first = 0, last = s->sites - 1;
    if (s->span_y) {
        while (!load_word(times + first)) first += 4;
        while (last >= 4 && !load_word(times + last - 3)) last -= 4;
    }
    while (!times[first]) first++;
    while (!times[last]) last--;
    const size_t stride = s->stride, top = s->span_y ? first / stride : 0;
    const size_t lines = s->span_y ? last / stride + 1 - top : 1;
    if (s->span_y) { /* the lines, laid over each other, show the first and the last column */
        u16 *any = s->spare_times.data;
        clear(any, stride);
        for (size_t line = top; line < top + lines; line++)
            for (size_t x = 0; x < stride; x += HALVES) *(loose *)(any + x) |= *(loose *)(times + line * stride + x);
        for (first = 0; !any[first];) first++;
        for (last = stride - 1; !any[last];) last--;
    }
    s->x += first, s->y += top;
    return lay_out(s, times + top * stride + first, last + 1 - first, lines, stride);
}

/* A site with the height h that gets g grains topples (g + h) / K times. */
INLINE void topple_box(int neighbours, int stochastic, Sampler *s, const u16 *heights) {
    const u16 *sources[MAX_TAPS], multiplier = s->multiplier, shift = s->shift;
    u16 *times = (u16 *)s->spare_times.data + s->first, weights[MAX_TAPS];
    for (int j = 0; j < neighbours; j++) {
        sources[j] = (stochastic ? (u16 *)s->shares[j].data + MAX_SPAN : (u16 *)s->times.data + s->first) - s->moves[j];
        weights[j] = stochastic ? 1 : s->weights[j];
    }
    const u16 K = s->K;
    vec flux = {0}, spread = {0};
    for (size_t x = 0, n = s->sites; x < n; x += HALVES) {
        halves grains = {0};
        for (int j = 0; j < neighbours; j++) grains += weights[j] * *(const loose *)(sources[j] + x);
        const halves fell = high_half(grains + *(const loose *)(heights + x), multiplier) >> shift;
        const halves odd = stochastic ? grains - K * (high_half(grains, multiplier) >> shift) : grains;
        *(loose *)(times + x) = fell;
        flux += dot_pairs(fell, (halves){0} + 1), spread += dot_pairs(odd, K - odd);
    }
    /* Each lane gets its flux in the low half, and its spread in the high one. */
    const vec each = ((flux + (flux >> 32)) & 0xffffffff) + ((spread + (spread << 32)) & 0xffffffff00000000);
    u64 both = 0;
    for (int lane = 0; lane < LANES; lane++) both += each[lane];
    s->flux = (u32)both, s->spread += both >> 32;
}

APART int fall_in_box(Sampler *s) {
    if (s->row > 1 && (s->row & (s->band - 1)) == 1 && crop(s)) return -1;
    if (s->stochastic) split_grains(s);
    const u16 *heights = take_heights(s, s->sites += s->first);
    if (!heights) return -1;
#define TOPPLE_BOX(n) (s->stochastic ? topple_box(n, 1, s, heights) : topple_box(n, 0, s, heights))
    if (s->neighbours == 2) TOPPLE_BOX(2);
    else if (s->neighbours == 3) TOPPLE_BOX(3);
    else TOPPLE_BOX(s->neighbours);
    const Buffer old = s->times;
    s->times = s->spare_times, s->spare_times = old;
    return 0;
}

static int begin_box(Sampler *s) {
    const u16 once = 1;
    s->x = s->y = 0;
    return lay_out(s, &once, 1, 1, 0);
}

/* The girth of the last row. Running sums of running sums give the moments of a line, from its far end. */
APART double box_girth(const Sampler *s) {
    const u16 *times = (u16 *)s->times.data + s->first;
    const size_t stride = s->span_y ? s->stride : s->sites;
    double x = 0, y = 0, xx = 0, xy = 0, yy = 0, line = 0;
    for (size_t first = 0; first < s->sites; first += stride, line++) {
        int64_t count = 0, once = 0, twice = 0;
        for (size_t i = first + stride < s->sites ? first + stride : s->sites; i-- > first;)
            twice += once, once += count, count += times[i];
        x += once, y += line * count, xx += 2 * twice + once, xy += line * once, yy += line * line * count;
    }
    const double flux = s->flux, *metric = s->hedge->metric;
    return metric[0] * (flux * xx - x * x) + metric[1] * (flux * xy - x * y) + metric[2] * (flux * yy - y * y);
}

/* The sweep: a list of words passes through LANES rows at once.
 *
 * The textbook loop takes one avalanche down all rows. But a row's heights depend only on the order in which
 * avalanches reach it, so the loops can nest the other way, with the same results bit for bit. Here lane j of
 * a vector is row j, and works LAG words behind lane j - 1, whose output is its input. No two lanes share a
 * row, so avalanches may overlap in any way, and the loop has no branch.
 */

/* A lag of two hides the latency of the logic, and lets two words' 32-bit counts share a lane. */
enum { LAG = 2, DELAY = LAG * LANES };
_Static_assert((int)DELAY + LAG <= (int)MARGIN, "the pipeline must fit in a front's margins");

/* Sweeps the words first .. end - 1 (whole avalanches) through `rows` rows, at most LANES.
 * `by_row` gives each row a byte of the counts, and `hedged` adds the spread to them. */
INLINE void sweep_as(Logic logic, int partial, int by_row, int hedged, Front *f, const Shape *shape, size_t first,
                     size_t end, u8 *top, u32 rows) {
    u64 *mask = f->mask + first;
    u32 *count = f->count + first;
    const u32 *at = f->at + first;
    const ptrdiff_t n = end - first;
    const size_t upper = shape->upper;

    /* While the pipeline fills and drains, idle lanes get empty words, which change no height. */
    u64 masks_before[DELAY], masks_after[DELAY + LAG];
    u32 counts_before[DELAY];
    memcpy(masks_before, mask - DELAY, sizeof masks_before);
    memcpy(counts_before, count - DELAY, sizeof counts_before);
    memcpy(masks_after, mask + n, sizeof masks_after);
    memset(mask + n, 0, sizeof masks_after);

    /* Lanes past the last row hand their words on unchanged. They borrow lane 0's row and store what they
     * loaded, which is harmless because lane 0 stores last. */
    u8 *row[LANES];
    vec busy, byte = {0};
    for (u32 j = 0; j < LANES; j++) row[j] = top + (j < rows ? j : 0) * shape->stride, busy[j] = -(u64)(j < rows);
    for (u32 j = 0; j < LANES && by_row; j++) byte[j] = 8 * j;

    vec left = {0}, fell[LAG] = {{0}}, counts = {0};
    for (ptrdiff_t i = 0; i < n + DELAY; i += LAG) {
        counts = advance(counts, count + i, count + i - DELAY);
        for (int k = 0; k < LAG; k++) {
            vec above = advance(fell[k], mask + i + k, mask + i + k - DELAY), h[4], spread;
            u8 *cells[LANES];
            for (int j = 0; j < LANES; j++) cells[j] = row[j] + at[i + k - LAG * j];

            if (logic == ONES_2) h[0] = load_plane(cells);
            else load_planes(cells, 0, h);
            if (logic >= ONES_4_PLANES) load_planes(cells, upper, h + 2);
            fell[k] = topple(shape, logic, partial ? above & busy : above, partial ? left & busy : left, h, &spread);
            if (logic == ONES_2) store_plane(cells, h[0]);
            else store_planes(cells, 0, h);
            if (logic >= ONES_4_PLANES) store_planes(cells, upper, h + 2);

            const vec toppled = by_row ? count_bits(fell[k]) << byte : count_bits(fell[k]);
            counts += (hedged ? toppled + (spread << SPREAD_SHIFT) : toppled) << 32 * k;
            if (partial) fell[k] |= above & ~busy;
            left = above;
        }
    }

    memcpy(mask - DELAY, masks_before, sizeof masks_before);
    memcpy(count - DELAY, counts_before, sizeof counts_before);
    memcpy(mask + n, masks_after, sizeof masks_after);
}

INLINE void sweep_with(Logic logic, Front *f, const Shape *shape, size_t first, size_t end, u8 *top, u32 rows,
                       int hedged) {
    if (rows < LANES) sweep_as(logic, 1, f->extents != NULL, hedged, f, shape, first, end, top, rows);
    else if (f->extents) sweep_as(logic, 0, 1, 0, f, shape, first, end, top, LANES);
    else if (hedged) sweep_as(logic, 0, 0, 1, f, shape, first, end, top, LANES);
    else sweep_as(logic, 0, 0, 0, f, shape, first, end, top, LANES);
}

static void sweep(Front *f, const Shape *shape, size_t first, size_t end, u8 *top, u32 rows, int hedged) {
    if (first < end) FOR_LOGIC(shape->logic, sweep_with, f, shape, first, end, top, rows, hedged);
}

/* The life of a front: it starts from drives, then descends in bands of rows. Each band places the words
 * on the lattice, sweeps them, and repacks them round the walls where those have moved to. */

INLINE void start_as(int planes, Front *f, const Shape *shared, u8 *top, const u32 *columns, size_t n, u32 drive) {
    const Shape shape = *shared;
    u32 *fallen = f->count;
    size_t live = 0;
    if (planes == 2) {
        /* Indexed by a site's two bits as they lie in its cell: the bits that one more grain flips. */
        u16 flips[0x102];
        flips[0] = 1, flips[1] = 0x101, flips[0x100] = shape.K == 3 ? 0x100 : 1, flips[0x101] = 0x101;
        const u32 full = shape.K == 3 ? 0x100 : 0x101;
        for (size_t i = 0; i < n; i++) {
            u16 *cell = (u16 *)top + columns[i] / 8;
            const u32 bit = columns[i] % 8, bits = *cell >> bit & 0x101;
            *cell ^= flips[bits] << bit;
            fallen[live] = i, live += bits == full;
        }
    } else
        for (size_t i = 0; i < n; i++) fallen[live] = i, live += add_grains(&shape, planes, top, columns[i], 1);
    u64 *mask = f->mask, *key = f->key;
    Avalanche *avalanche = f->avalanche;
    for (size_t i = 0; i < live; i++) {
        const u32 x = columns[fallen[i]];
        mask[i] = (u64)1 << x % 8, key[i] = (u64)i << 32 | x / 8 * 8;
        avalanche[i] = (Avalanche){.size = 1, .flux = 1, .drive = drive + fallen[i]};
    }
    memset(f->change, 0, live * sizeof *f->change);
    f->words = f->avalanches = live;
    f->row = f->read = 1;
}

/* Drops a grain on each of the columns, and makes the front of those that topple. Its words have room
 * for a band of one row, which is what the measured depths make the first. */
static int start(Front *f, const Shape *shape, u8 *top, const u32 *columns, size_t n, u32 first_drive,
                 Hedge *hedge) {
    if (front_reserve(f, n, n)) return -1;
    if (shape->planes == 1) start_as(1, f, shape, top, columns, n, first_drive);
    else if (shape->planes == 2) start_as(2, f, shape, top, columns, n, first_drive);
    else start_as(4, f, shape, top, columns, n, first_drive);
    if (hedge) hedge_drives(hedge, (double)n / shape->K, f->avalanches);
    return 0;
}

/* Finds each word's heights. */
static void place(Front *f, const Shape *shape) {
    const u64 *key = f->key;
    u32 *at = f->at;
    const size_t n = f->words;
    const u32 width = shape->width, shift = shape->planes == 1 ? 3 : 2;
    memset(at + n, 0, MARGIN * sizeof *at);
    f->awkwards = 0;
    for (size_t i = 0; i < n;) {
        /* Most blocks of words are clear of the seam. */
        size_t end = i + 32 < n ? i + 32 : n;
        u32 furthest = 0;
        for (size_t j = i; j < end; j++) {
            at[j] = column(key[j]) >> shift;
            furthest = column(key[j]) > furthest ? column(key[j]) : furthest;
        }
        if (furthest + 64 <= width) i = end;
        while (i < end) i = column(key[i]) + 64 > width ? place_on_seam(f, shape, i) : i + 1;
    }
}

/* Lists the string afresh: from each wall's cell up to the end of its cone, in runs of adjoining words.
 * The loop has no branch. Every word writes its own bits and 128 bits of fill after them, which later words
 * overwrite; `n` then moves past as many words as are needed. `i` counts up to 0, to spare a register. */
APART size_t relist(const u64 *mask, const u64 *key, ptrdiff_t i, u64 reach, u64 *new_mask, u64 *new_key) {
    size_t n = 0;
    u64 end = 0, fill = 0; /* where the listed string ends, and the bit before this word */
    for (; i; i++) {
        const u64 bits = mask[i], here = key[i], walls = bits ^ (2 * bits - fill);
        fill = fill_after(bits);

        const u64 skip = trailing_zeros(walls) & 56, from = here + skip;
        end = from > end ? from : end;
        u8 *out = (u8 *)(new_mask + n) - (end - from) / 8;
        store_word(out, (int64_t)bits >> skip), store_word(out + 8, fill), store_word(out + 16, fill);
        new_key[n] = end, new_key[n + 1] = end + 64;

        /* The last wall's cone ends at here + 63 - zeros + cone, and 63 more round up. No wall, no word. */
        const u64 zeros = leading_zeros(walls), more = (here + reach - zeros - end) / 64 & (zeros / 64 - 1);
        n += more, end += 64 * more;
    }
    return n;
}

/* Moves the words to where the walls now are. */
static int repack(Front *f, const Shape *shape) {
    if (front_reserve(f, 2 * f->words, 0)) return -1;
    const u64 *mask = f->mask, *key = f->key;
    const size_t words = f->words;
    u64 *new_mask = f->spare_mask, *new_key = f->spare_key;
    f->spare_mask = f->mask, f->spare_key = f->key;
    f->mask = new_mask, f->key = new_key;
    f->words = relist(mask + words, key + words, -words, shape->cone + 126, new_mask, new_key);
    return 0;
}

static void sweep_awkward(Front *f, const Shape *shape, Awkward some, u8 *row, u32 rows, DepthSums *sums, int hedged) {
    if (some.overhang) {
        swap_overhang(shape, row, rows, some.overhang);
        sweep(f, shape, some.first, some.end, row, rows, hedged);
        swap_overhang(shape, row, rows, some.overhang);
    } else
        for (u32 t = 0; t < rows; t++)
            sums->wrapped +=
                sweep_sites(f, shape, some.first, some.end, row + t * shape->stride, f->extents ? 8 * t : 0, hedged);
}

/* Sweeps rows that lie in one band, and sets the words' counts. */
static void sweep_rows(Front *f, const Shape *shape, u8 *row, u32 n, DepthSums *sums, int hedged) {
    memset(f->count, 0, f->words * sizeof *f->count);
    for (u32 rows; n; n -= rows, row += rows * shape->stride) {
        rows = least(n, LANES);
        size_t done = 0;
        for (size_t i = 0; i < f->awkwards; done = f->awkward[i++].end) {
            sweep(f, shape, done, f->awkward[i].first, row, rows, hedged);
            sweep_awkward(f, shape, f->awkward[i], row, rows, sums, hedged);
        }
        sweep(f, shape, done, f->words, row, rows, hedged);
    }
}

/* Takes the counts of the rows just swept into the extents, and leaves their sums. */
APART void extend(Front *f, u32 rows) {
    typedef u32 by_row __attribute__((vector_size(16)));
    enum { PART = 128 };
    const u64 *mask = f->mask, *key = f->key;
    u32 *restrict count = f->count;
    const by_row swept = (by_row)((by_row){0, 1, 2, 3} < rows);
    by_row flux = {0};
    for (size_t first = 0, words = f->words; first < words; first += PART) {
        /* The flux of each avalanche that ends in this part, listed with no branch. */
        by_row fluxes[PART + 1];
        u32 owners[PART + 1], n = 0;
        for (size_t i = first; i < first + PART && i < words; i++) {
            const u32 bytes = count[i], last = (i + 1 == words) | (owner(key[i]) != owner(key[i + 1]));
            flux += ((by_row){0} + bytes) * (by_row){1 << 24, 1 << 16, 1 << 8, 1} >> 24;
            fluxes[n] = flux += unlisted_ones(mask, key, i) & swept, owners[n] = owner(key[i]);
            n += last, flux &= last - 1;
            count[i] = ((bytes & 0xff00ff) + (bytes >> 8 & 0xff00ff)) * 0x10001 >> 16;
        }
        for (u32 i = 0; i < n; i++) {
            const u32 a = fluxes[i][0], b = fluxes[i][1], c = fluxes[i][2], d = fluxes[i][3];
            Extent *extent = f->extents + f->avalanche[owners[i]].drive;
            extent->peak_flux = most(most(most(a, b), most(c, d)), extent->peak_flux);
            extent->duration += (a > 0) + (b > 0) + (c > 0) + (d > 0);
        }
    }
}

/* Adds the counts of the rows just swept to each avalanche's change. At a step's end it adds the flux too, and for
 * the `girth` the `squares` and `cubes`, with x = 0 at the avalanche's first word. */
INLINE void collect(Front *f, u32 rows, int ends_step, int girth) {
    const u64 *mask = f->mask, *key = f->key, per_unlisted = rows + ((u64)ends_step << FLUX_SHIFT);
    const u32 *count = f->count;
    Change *restrict changes = f->change;
    u64 origin = ~(u64)0;
    for (size_t i = 0, n = f->words; i < n; i++) {
        Change *change = changes + owner(key[i]);
        const u64 ones = ends_step ? __builtin_popcountll(mask[i]) : 0, unlisted = unlisted_ones(mask, key, i);
        change->growth += (count[i] & TOPPLED_MASK) + unlisted * per_unlisted + (ones << FLUX_SHIFT);
        change->spread += count[i] >> SPREAD_SHIFT;
        if (!girth) continue;

        u32 both = 0;
        for (int j = 0; j < 8; j++) both += byte_powers[j][((const u8 *)(mask + i))[j]];
        origin = owner(origin) == owner(key[i]) ? origin : key[i];
        /* The word's own runs and the unlisted one after it, from the word's start; then moved there by x. */
        const u64 x = key[i] - origin, end = 64 + unlisted, all = ones + unlisted;
        const u64 squares = both % (1 << CUBES_SHIFT) + end * end - 64 * 64, moved = squares + all * x;
        change->squares += moved + all * x;
        change->cubes += (both >> CUBES_SHIFT) + end * end * end - 64 * 64 * 64 + 3 * x * moved;
    }
}

/* Takes the front down n rows, which are those from `row` on unless its avalanches have their own. */
static int descend(Front *f, const Shape *shape, u8 *row, u32 n, DepthSums *sums, Hedge *hedge) {
    if (hedge && !f->own && !f->landed && !(f->landed = calloc(shape->width, 1))) return -1;
    for (u32 band; n && f->words; n -= band) {
        band = least(n, shape->band);
        if (!f->own) place(f, shape);
        for (u32 left = band, rows; left; left -= rows) {
            const u32 step = step_rows(hedge, f->row), in_step = least(step - f->row % step, f->height - f->row);
            rows = least(least(left, in_step), f->extents ? LANES : left);
            if (!f->own) sweep_rows(f, shape, row, rows, sums, hedge != NULL), row += rows * shape->stride;
            else if (sweep_own(f, shape, rows)) return 1;
            if (f->extents) extend(f, rows);
            f->row += rows;
            if (rows < in_step) collect(f, rows, 0, 0);
            else collect(f, rows, 1, hedge && hedge->metric[0]), end_step(f, hedge);
        }
        if (repack(f, shape)) return -1;
        if (!f->words) end_step(f, hedge);
    }
    return 0;
}

/* The sweep of avalanches that each have a pile of their own.
 *
 * Nothing comes after such an avalanche, so its heights are only read, and need no address: any will do that it has
 * not seen. It looks at a few of a word's 64, so a block of words shares one short drawn row. They take it in turns of
 * TURN words, each turn one cell further on. No two of TURN - 1 successive words then have a height in common.
 *
 * After eight turns, a *round*, the next words meet the same heights upside down: K - 1 - h for h. Their luck is then
 * the opposite, which on average undoes the correlation that sharing brings.
 */

enum { TURN = 32, ROUND = 8 * TURN, SHARING = 2 * ROUND, ROW_CELLS = 8 * TURN + 8 };

typedef u64 loose_vec __attribute__((vector_size(sizeof(vec)), aligned(1), may_alias));

/* One byte for each cell of each row, plane by plane. */
enum { PLANE_BYTES = LONGEST_BAND * ROW_CELLS + 64 };
typedef u8 Drawn[4][PLANE_BYTES];

INLINE size_t first_cell(size_t word) { return word % TURN * 8 + word / TURN; }

/* The words that share their rows, of the n from `key` on. An avalanche that could meet its own heights again has two
 * words whose places are successive multiples of TURN / 2, and then there is only one turn. */
INLINE size_t block_words(const u64 *key, size_t n) {
    n = n < SHARING ? n : SHARING;
    int long_one = 0;
    for (size_t i = TURN / 2; i < n; i += TURN / 2) long_one |= owner(key[i - TURN / 2]) == owner(key[i]);
    return long_one && n > TURN ? TURN : n;
}

/* Draws the rows end to end, as one row of a lattice. */
static void draw_shared(Generator *g, const Shape *shape, u32 rows, Drawn drawn) {
    u32 both[2][LONGEST_BAND * ROW_CELLS / 2 + 16];
    const size_t cells = rows * ROW_CELLS;
    const Shape strip = {.K = shape->K, .draws = cells * shape->planes / 4, .upper = sizeof *both};
    draw_rows(g, &strip, shape->planes == 1 ? drawn[0] : (u8 *)both, 1);
    for (int p = 0; p + 1 < shape->planes; p += 2)
        for (size_t i = 0; i < cells; i++) {
            const u16 cell = ((u16 *)both[p / 2])[i];
            drawn[p][i] = cell, drawn[p + 1][i] = cell >> 8;
        }
}

/* Takes n words through a row, in place and so from the last to the first. mask[-1] is the word before them. */
INLINE void sweep_row_as(Logic logic, const Shape *shape, u64 *mask, u64 *count, size_t n, const u8 *row) {
    const int planes = logic == ONES_2 ? 1 : logic < ONES_4_PLANES ? 2 : 4;
    for (size_t turn = (n + TURN - 1) / TURN; turn--;)
#pragma GCC unroll 8
        for (int j = TURN - LANES; j >= 0; j -= LANES) {
            const size_t i = turn * TURN + j;
            vec h[4], spread;
            for (int p = 0; p < planes; p++) h[p] = *(loose_vec *)(row + p * PLANE_BYTES + 8 * j + turn);
            const vec fell = topple(shape, logic, *(loose_vec *)(mask + i), *(loose_vec *)(mask + i - 1), h, &spread);
            *(loose_vec *)(mask + i) = fell;
            *(loose_vec *)(count + i) += count_bits(fell) + (spread << SPREAD_SHIFT);
        }
}

static void sweep_row(const Shape *shape, u64 *mask, u64 *count, size_t n, const u8 *row) {
    FOR_LOGIC(shape->logic, sweep_row_as, shape, mask, count, n, row);
}

/* The same, site by site as well. Adds the plain loop's `spread`, and returns whether a word differs. */
APART int verify_row(const Shape *shape, u64 *mask, u64 *count, size_t n, const u8 *row, u64 *spread) {
    u64 fell[ROUND], toppled[ROUND];
    for (size_t i = 0; i < n; i++) {
        fell[i] = topple_plainly(shape, mask[i], mask[i - 1], row + first_cell(i), PLANE_BYTES, spread);
        toppled[i] = (count[i] & TOPPLED_MASK) + __builtin_popcountll(fell[i]);
    }
    sweep_row(shape, mask, count, n, row);
    int wrong = 0;
    for (size_t i = 0; i < n; i++) wrong |= mask[i] != fell[i] || (count[i] & TOPPLED_MASK) != toppled[i];
    return wrong;
}

/* Sweeps the front through rows that lie in one band, and sets its counts. Returns whether it failed to verify. */
static int sweep_own(Front *f, const Shape *shape, u32 rows) {
    _Alignas(64) u64 padded[8 + ROUND], count[ROUND];
    _Alignas(64) Drawn drawn;
    u64 *mask = padded + 8, before[LONGEST_BAND] = {0}, unexplained = 0, flip = 0;
    int wrong = 0;
    for (size_t first = 0, end = 0, n; first < f->words; first += n, flip = ~flip) {
        if (first == end)
            end += block_words(f->key + first, f->words - first), flip = 0, draw_shared(f->own, shape, rows, drawn);
        n = end - first < ROUND ? end - first : ROUND;
        /* To exchange 0s and 1s, before and after, is to turn the heights upside down. */
        for (size_t i = 0; i < n; i++) mask[i] = f->mask[first + i] ^ flip;
        memset(mask + n, 0, (ROUND - n) * sizeof *mask), memset(count, 0, sizeof count);
        for (u32 t = 0; t < rows; t++) {
            mask[-1] = before[t] ^ flip, before[t] = mask[n - 1] ^ flip;
            if (f->verify) wrong |= verify_row(shape, mask, count, n, drawn[0] + t * ROW_CELLS, &unexplained);
            else sweep_row(shape, mask, count, n, drawn[0] + t * ROW_CELLS);
        }
        for (size_t i = 0; i < n; i++) {
            f->mask[first + i] = mask[i] ^ flip;
            f->count[first + i] = count[i] + ((64 * rows - 2 * (count[i] & TOPPLED_MASK)) & flip);
        }
        for (size_t i = 0; i < n && f->verify; i++) unexplained -= count[i] >> SPREAD_SHIFT;
    }
    return wrong || unexplained;
}

/* Avalanches that reach the periodic seam.
 *
 * A front unrolls the cylinder, so an avalanche that wraps lists two images of one site. Each image gets
 * its own grains, one after the other; by the Abelian property that is the same as all at once.
 */
#include "kernel.h"

/* Places the whole avalanche that `word` belongs to, and lists it if it is awkward.
 * Returns the index after its last word. */
size_t place_on_seam(Front *f, const Shape *shape, size_t word) {
    const u32 width = shape->width;
    size_t first = word, end = word + 1;
    while (first && owner(f->key[first - 1]) == owner(f->key[word])) first--;
    while (end < f->words && owner(f->key[end]) == owner(f->key[word])) end++;

    /* Once all of it has crossed, move it back by whole turns, and onto cell boundaries again. The bits
     * that this pushes out of a run of words are those that `cone` keeps spare. */
    u32 start = column(f->key[first]);
    if (start >= width) {
        u32 skew = start % width % 8, back = start - start % width + skew;
        for (size_t i = end; i-- > first;) {
            f->key[i] -= back;
            if (skew) f->mask[i] = f->mask[i] << skew | (i > first ? f->mask[i - 1] >> (64 - skew) : 0);
        }
    }

    int by_sites = f->key[end - 1] + 64 - f->key[first] > width;
    u32 overhang = 0;
    for (size_t i = first; i < end; i++) {
        u32 x = column(f->key[i]) % width;
        f->at[i] = cell_offset(shape->planes, x);
        if (x + 64 > width) overhang = x + 64 - width;
        by_sites |= (x | overhang) % 8;
    }
    if (by_sites || overhang)
        f->awkward[f->awkwards++] = (Awkward){first, end, by_sites ? 0 : cell_offset(shape->planes, overhang)};
    return end;
}

/* Exchanges the first bytes of each row with the padding after its end. */
void swap_overhang(const Shape *shape, u8 *row, u32 rows, u32 overhang) {
    const size_t end = cell_offset(shape->planes, shape->width), step = shape->upper ? shape->upper : shape->stride;
    u64 part[2] = {0};
    memset(part, 0xff, overhang);
    for (u8 *stop = row + rows * shape->stride; row < stop; row += step)
        for (int i = 0; i < 2; i++) {
            u8 *first = row + 8 * i, *padding = first + end;
            const u64 differ = (load_word(first) ^ load_word(padding)) & part[i];
            store_word(first, load_word(first) ^ differ), store_word(padding, load_word(padding) ^ differ);
        }
}

/* Adds the spread of the next row to the avalanche's change. The images of a site share one height, so their grains
 * are added up in a first pass; the second takes them away again. */
static void count_spread(Front *f, const Shape *shape, size_t first, size_t end) {
    Change *change = f->change + owner(f->key[first]);
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = first; i < end; i++) {
            u64 from[MAX_TAPS], all;
            for (u64 some = parents(shape, f->mask[i], i > first ? f->mask[i - 1] : 0, from, &all) & ~all; some;) {
                const u32 bit = __builtin_ctzll(some);
                u8 *grains = f->landed + (column(f->key[i]) + bit) % shape->width;
                if (pass) change->spread += *grains * (shape->K - *grains), *grains = 0;
                else *grains += grains_at(shape, from, bit);
                some &= some - 1;
            }
        }
}

/* Takes the avalanche in the words first .. end - 1 through one row, site by site, and counts it at `shift`.
 * Returns 1 if this is the first row in which its grains fall on more than a whole turn of the cylinder. */
int sweep_sites(Front *f, const Shape *shape, size_t first, size_t end, u8 *row, int shift, int hedged) {
    if (hedged) count_spread(f, shape, first, end);
    u64 left = 0, leftmost = UINT64_MAX, rightmost = 0;
    for (size_t i = first; i < end; i++) {
        u64 above = f->mask[i], from[MAX_TAPS], all, any = parents(shape, above, left, from, &all);
        if (any) {
            if (leftmost == UINT64_MAX) leftmost = f->key[i] + __builtin_ctzll(any);
            rightmost = f->key[i] + 63 - __builtin_clzll(any);
        }
        u64 fell = all;
        for (u64 some = any & ~all; some; some &= some - 1) {
            u32 bit = __builtin_ctzll(some), x = column(f->key[i]) + bit;
            if (x >= shape->width) x %= shape->width;
            fell |= (u64)add_grains(shape, shape->planes, row, x, grains_at(shape, from, bit)) << bit;
        }
        f->mask[i] = fell, f->count[i] += __builtin_popcountll(fell) << shift, left = above;
    }
    Avalanche *avalanche = f->avalanche + owner(f->key[first]);
    if (avalanche->wrapped || rightmost < leftmost || rightmost - leftmost < shape->width) return 0;
    return avalanche->wrapped = 1;
}

/* Bulk relaxation. The pile is Abelian, so any number of grains can pass a row at once: each site topples
 * (height + grains) / K times and keeps the remainder. This shares no toppling logic with the sweep, which
 * it is used to check. */
#include "kernel.h"

INLINE int64_t divide(u64 K, u32 width, u8 *restrict heights, const u64 *restrict grains, u64 *restrict fell) {
    u64 flux = 0;
    for (u32 x = 0; x < width; x++) {
        u64 total = heights[x] + grains[x];
        flux += fell[x] = total / K;
        heights[x] = total % K;
    }
    return flux;
}

/* Passes `grains` (one count a column) down n rows, and leaves in it what falls on the next. */
int relax_rows(const Shape *shape, u8 *rows, size_t n, u64 *grains, int64_t *flux) {
    const u32 width = shape->width;
    u64 *memory = malloc((MAX_TAPS + width) * sizeof(u64) + width + 8);
    if (!memory) return -1;
    u64 *fell = memory + MAX_TAPS;
    u8 *heights = (u8 *)(fell + width);
    for (size_t t = 0; t < n; t++, rows += shape->stride) {
        unpack_row(shape, rows, heights);
        switch (shape->K) { /* a constant divisor is several times faster */
        case 2: flux[t] = divide(2, width, heights, grains, fell); break;
        case 3: flux[t] = divide(3, width, heights, grains, fell); break;
        case 4: flux[t] = divide(4, width, heights, grains, fell); break;
        default: flux[t] = divide(shape->K, width, heights, grains, fell);
        }
        pack_row(shape, heights, rows);
        memcpy(fell - shape->taps, fell + width - shape->taps, shape->taps * sizeof(u64));
        memset(grains, 0, width * sizeof(u64));
        for (int j = 0; j < shape->taps; j++)
            for (int grain = 0; grain < shape->weights[j]; grain++)
                for (ptrdiff_t x = 0; x < (ptrdiff_t)width; x++) grains[x] += fell[x - j];
    }
    free(memory);
    return 0;
}

/* Who topples in one word of a pile of its own, site by site. Adds the word's `spread`. */
u64 topple_plainly(const Shape *shape, u64 above, u64 left, const u8 *heights, size_t plane_bytes, u64 *spread) {
    u64 from[MAX_TAPS], fell, any = parents(shape, above, left, from, &fell);
    for (u64 some = any & ~fell; some; some &= some - 1) {
        int x = __builtin_ctzll(some), grains = grains_at(shape, from, x), height = 0;
        for (int p = 0; p < shape->planes; p++) height += (heights[p * plane_bytes + x / 8] >> x % 8 & 1) << p;
        fell |= (u64)(height + grains >= shape->K) << x, *spread += grains * (shape->K - grains);
    }
    return fell;
}

/* The layout of a row, and its conversion to and from one byte a site. */
#include "kernel.h"

static size_t round_up(size_t n, size_t step) { return (n + step - 1) / step * step; }

void shape_init(Shape *shape, const int *weights, int taps, u32 width) {
    int K = 0;
    for (int j = 0; j < taps; j++) K += shape->weights[j] = weights[j];
    for (int apart = 0; apart < taps; apart++) {
        shape->pairs[apart] = 0;
        for (int j = apart; j < taps; j++) shape->pairs[apart] += weights[j] * weights[j - apart];
    }
    shape->K = K, shape->taps = taps, shape->width = width;
    shape->planes = K == 2 ? 1 : K <= 4 ? 2 : 4;
    if (K > 4) shape->logic = taps == K ? ONES_4_PLANES : ANY_4_PLANES;
    else if (taps == K) shape->logic = K == 2 ? ONES_2 : K == 3 ? ONES_3 : ONES_4;
    else shape->logic = taps == 3 && weights[1] == 2 ? RULE_121 : ANY_2_PLANES;

    /* A longer band means fewer repacks, but more words to sweep. A width that is no multiple of 8 keeps
     * 7 bits spare for `place_on_seam`. */
    shape->band = taps == 2 ? LONGEST_BAND : taps <= 4 ? 16 : taps <= 8 ? 8 : taps <= 15 ? 4 : 3;
    shape->cone = shape->band * (taps - 1) + 1 + (width % 8 ? 7 : 0);

    u32 sites_per_draw = 32 / shape->planes;
    shape->draws = (width + sites_per_draw - 1) / sites_per_draw;
    size_t padded = round_up(shape->draws * (K > 4 ? 2 : 4) + 16, 64);
    shape->upper = K > 4 ? padded : 0;
    shape->stride = shape->upper + padded;
}

static size_t plane_offset(const Shape *shape, int plane) { return plane / 2 * shape->upper + plane % 2; }

/* Both conversions work on whole cells: `heights` has room for the width rounded up to 8. */
void unpack_row(const Shape *shape, const u8 *row, u8 *heights) {
    for (u32 x = 0; x < shape->width; x += 8) {
        u64 eight = 0;
        for (int p = 0; p < shape->planes; p++) {
            u64 bits = row[cell_offset(shape->planes, x) + plane_offset(shape, p)];
            /* Byte i keeps bit i of its copy; adding 0x7f carries that to the byte's top bit. */
            u64 kept = bits * 0x0101010101010101 & 0x8040201008040201;
            eight |= ((kept + 0x7f7f7f7f7f7f7f7f) >> 7 & 0x0101010101010101) << p;
        }
        memcpy(heights + x, &eight, 8);
    }
}

void pack_row(const Shape *shape, const u8 *heights, u8 *row) {
    for (u32 x = 0; x < shape->width; x += 8) {
        u64 eight;
        memcpy(&eight, heights + x, 8);
        /* The multiplication gathers bit 0 of eight bytes into the top byte. */
        for (int p = 0; p < shape->planes; p++)
            row[cell_offset(shape->planes, x) + plane_offset(shape, p)] =
                (eight >> p & 0x0101010101010101) * 0x0102040810204080 >> 56;
    }
}

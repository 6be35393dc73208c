/* How the generator's words become drives and heights.
 * The loops are plain, and shaped so that the compiler vectorises them for each path. */

typedef u32 numbers __attribute__((vector_size(sizeof(vec))));

static void draw_columns(Generator *g, u32 width, u32 *out, size_t n, int64_t *counts) {
    const u32 limit = rejection_limit(width);
    for (size_t kept = 0; kept < n;) {
        draw_words(g, out + kept, n - kept);
        for (size_t i = kept; i < n; i++) {
            u64 product = (u64)out[i] * width;
            if ((u32)product >= limit) counts[out[kept++] = product >> 32]++;
        }
    }
}

/* Heights are drawn in blocks: this many words first, then a replacement for each rejected one in turn. */
enum { BLOCK = 512 };

/* `words` is read in whole vectors, so up to one past its end. */
static void draw_accepted(Generator *g, u32 range, u32 *restrict words, size_t n) {
    const u32 limit = rejection_limit(range);
    draw_words(g, words, n);
    if (!limit) return;
    u64 flags[BLOCK / 64] = {0};
    for (size_t i = 0; i < n; i += 8) {
        u32 eight = 0;
        for (int j = 0; j < 8; j += 2 * LANES) {
            numbers v;
            memcpy(&v, words + i + j, sizeof v);
            eight |= sign_bits((vec)(v * range < limit)) << j;
        }
        ((u8 *)flags)[i / 8] = eight;
    }
    /* Rejections are rare and random, so the first two of each 64 words are listed with no branch. */
    u32 rejected[BLOCK + 1], count = 0;
    for (u32 first = 0; first < n; first += 64)
        for (u64 some = flags[first / 64], i = 0; i < 2 || some; i++, some &= some - 1)
            rejected[count] = first + trailing_zeros(some), count += some != 0;
    for (u32 i = 0; i < count && rejected[i] < n; i++)
        do words[rejected[i]] = draw_word(g);
        while (words[rejected[i]] * range < limit);
}

/* K = 3: a word gives two numbers below 3^8, and each of those the eight heights of a cell. */
static void draw_ternary(Generator *g, u32 *restrict words, size_t n) {
    draw_accepted(g, 6561 * 6561, words, n);
    const vec top = (vec){0} + 0xffffffff00000000;
    for (size_t i = 0; i < n; i += 2 * LANES) { /* the last vector overhangs into the row's padding */
        vec v;
        memcpy(&v, words + i, sizeof v);
        const vec even = times(v, 6561), odd = times(v >> 32, 6561);
        const vec second = times(even, 6561) >> 32 | (times(odd, 6561) & top);
        v = even >> 32 | (odd & top) | second << 16;
        memcpy(words + i, &v, sizeof v);
    }
    for (size_t i = 0; i < n; i += 2 * LANES) {
        halves number;
        memcpy(&number, words + i, sizeof number);
        /* Adding 7 * 16^(j-1) floor(number / 9^j) for each j turns base 9 into base 16. */
        const halves ninth = high_half(number, 7282), again = high_half(ninth, 7282);
        const halves pairs = number + 7 * (ninth + ((again + (high_half(again, 7282) << 4)) << 4));
        /* Likewise base 3 into base 4, in each nibble: its top bit carries from 3 up, and from 6 up. */
        const halves digits = pairs + (((pairs + 0x5555) >> 3 & 0x1111) + ((pairs + 0x2222) >> 3 & 0x1111));
        /* Swap the high bits of digits 0..3 with the low bits of digits 4..7: now each byte is a plane. */
        const halves swap = (digits ^ digits >> 7) & 0x00aa, planes = digits ^ swap ^ swap << 7;
        memcpy(words + i, &planes, sizeof planes);
    }
}

/* K > 4: a word gives the eight heights of a cell. */
static void draw_digits(Generator *g, u32 K, u16 *restrict lower, u16 *restrict upper, size_t n) {
    u32 words[BLOCK], planes[BLOCK];
    if (K == 8 || K == 16) draw_words(g, planes, n);
    else {
        draw_accepted(g, K * K * K * K * K * K * K * K, words, n);
        for (size_t i = 0; i < n; i += 2 * LANES) {
            vec even, odd, low = {0}, high = {0};
            memcpy(&even, words + i, sizeof even), odd = even >> 32;
            for (int site = 0; site < 8; site++) {
                const int nibble = site % 4 * 2 + site / 4;
                low |= (even = times(even, K)) >> 32 << 4 * nibble, high |= (odd = times(odd, K)) >> 32 << 4 * nibble;
            }
            /* Two exchanges of bits sort the nibbles' bit p into byte p, in the order of the sites. */
            vec v = low | high << 32, swap = (v ^ v >> 14) & 0x0000cccc0000cccc;
            v ^= swap ^ swap << 14, swap = (v ^ v >> 7) & 0x00aa00aa00aa00aa, v ^= swap ^ swap << 7;
            memcpy(planes + i, &v, sizeof v);
        }
    }
    const u32 kept = K == 8 ? 0x00ff : 0xffff;
    for (size_t i = 0; i < n; i++) lower[i] = planes[i], upper[i] = planes[i] >> 16 & kept;
}

static void draw_rows(Generator *g, const Shape *shape, u8 *row, size_t rows) {
    for (; rows--; row += shape->stride)
        for (size_t i = 0; i < shape->draws; i += BLOCK) {
            size_t n = shape->draws - i < BLOCK ? shape->draws - i : BLOCK;
            if (shape->K > 4) draw_digits(g, shape->K, (u16 *)row + i, (u16 *)(row + shape->upper) + i, n);
            else if (shape->K == 3) draw_ternary(g, (u32 *)row + i, n);
            else draw_words(g, (u32 *)row + i, n);
        }
}

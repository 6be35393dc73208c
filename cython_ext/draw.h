/* MT19937, equal to numpy's word for word, and how its words become drives and heights.
 * The loops are plain, and shaped so that the compiler vectorises them for each path. */

INLINE u32 twisted(u32 word, u32 next, u32 far) {
    return far ^ ((word & 0x80000000) | (next & 0x7fffffff)) >> 1 ^ (-(next & 1) & 0x9908b0df);
}

INLINE u32 tempered(u32 y) {
    y ^= y >> 11;
    y ^= y << 7 & 0x9d2c5680;
    y ^= y << 15 & 0xefc60000;
    return y ^ y >> 18;
}

static void twist(u32 *key) {
    enum { FAR = 397, TURN = MT_WORDS - FAR };
    for (int i = 0; i < TURN; i++) key[i] = twisted(key[i], key[i + 1], key[i + FAR]);
    for (int i = TURN; i < MT_WORDS - 1; i++) key[i] = twisted(key[i], key[i + 1], key[i - TURN]);
    key[MT_WORDS - 1] = twisted(key[MT_WORDS - 1], key[0], key[FAR - 1]);
}

INLINE u32 draw_word(Generator *g) {
    if (g->position == MT_WORDS) twist(g->key), g->position = 0;
    return tempered(g->key[g->position++]);
}

static void draw_words(Generator *restrict g, u32 *restrict out, size_t n) {
    while (n) {
        if (g->position == MT_WORDS) twist(g->key), g->position = 0;
        size_t ready = MT_WORDS - g->position, take = n < ready ? n : ready;
        const u32 *key = g->key + g->position;
        for (size_t i = 0; i < take; i++) out[i] = tempered(key[i]);
        g->position += take, out += take, n -= take;
    }
}

/* The top half of word * range is exactly uniform if words whose bottom half falls below this limit are
 * thrown away (Lemire, ACM TOMACS 29, 3, 2019). */
INLINE u32 rejection_limit(u32 range) { return -range % range; }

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

static void draw_accepted(Generator *g, u32 range, u32 *restrict words, size_t n) {
    const u32 limit = rejection_limit(range);
    draw_words(g, words, n);
    if (!limit) return;
    u8 rejected[BLOCK];
    for (size_t i = 0; i < n; i++) rejected[i] = words[i] * range < limit;
    for (u8 *p = rejected; (p = memchr(p, 1, rejected + n - p)); p++)
        do words[p - rejected] = draw_word(g);
        while (words[p - rejected] * range < limit);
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
        halves v;
        memcpy(&v, words + i, sizeof v);
        /* Adding 4^(j-1) floor(v / 3^j) for each j turns base 3 into base 4. The fraction, over 2^16, lies
         * between v / 3^8 and (v + 1) / 3^8, so one multiplication gives each of those floors. */
        const halves fraction = 10 * v - high_half(v, 740) + 1;
        halves digits = v;
        for (int j = 1, power = 2187; j < 8; j++, power /= 3) digits += high_half(fraction, power) << 2 * (j - 1);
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
        memset(planes, 0, n * sizeof(u32));
        for (int site = 0; site < 8; site++)
            for (size_t i = 0; i < n; i++) {
                u32 height = (u64)words[i] * K >> 32;
                words[i] *= K;
                planes[i] |= (height * 0x00204081 & 0x01010101) << site; /* bit p goes to byte p */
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

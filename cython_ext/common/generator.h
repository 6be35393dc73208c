/* MT19937, equal to numpy's word for word. The compiler vectorises these plain loops for each path. */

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

static inline void draw_words(Generator *restrict g, u32 *restrict out, size_t n) {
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

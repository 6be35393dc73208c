/* The direct engine's random numbers: heights, and the neighbours that grains pick. Both are digits that are drawn
 * as a lattice's heights are, and used in turn. */

typedef uint16_t loose __attribute__((vector_size(sizeof(vec)), aligned(2), may_alias));
enum { HALVES = sizeof(loose) / 2, SLACK = 16 };

typedef uint16_t sixteen __attribute__((vector_size(32), aligned(2), may_alias));
typedef u32 eight __attribute__((vector_size(32)));

/* Sixteen digits at a time: each lane's multiplication brings its own bit of a plane to the top. */
INLINE void spread_block(int planes, const u8 *block, size_t upper, u16 *digits) {
    const sixteen by_bit = {1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
    const sixteen by_pair = {1, 1, 2, 2, 4, 4, 8, 8, 16, 16, 32, 32, 64, 64, 128, 128};
    for (int i = 0; i < DIGIT_BLOCK / 16; i++) {
        sixteen sum = {0};
        if (planes == 1) sum = (sum + ((const u16 *)block)[i]) * by_bit >> 15;
        for (int p = 0; p + 1 < planes; p += 2) {
            const sixteen cells = (sixteen)((eight){0} + ((const u32 *)(block + p / 2 * upper))[i]) * by_pair;
            sum |= ((cells >> 7 & 1) | (cells >> 14 & 2)) << p;
        }
        *(sixteen *)(digits + 16 * i) = sum;
    }
}

APART int draw_heights(Sampler *s, size_t n) {
    Digits *d = &s->heights;
    if (reserve(&d->buffer, (n + DIGIT_BLOCK + SLACK) * sizeof(u16))) return -1;
    u16 *heights = d->buffer.data;
    memmove(heights, heights + d->next, (d->end -= d->next) * sizeof *heights);
    for (d->next = 0; d->end < n; d->end += DIGIT_BLOCK) {
        u32 block[BLOCK_BYTES / 4];
        draw_rows(&s->generator, &d->block, (u8 *)block, 1);
        if (d->block.planes == 1) spread_block(1, (u8 *)block, 0, heights + d->end);
        else if (d->block.planes == 2) spread_block(2, (u8 *)block, 0, heights + d->end);
        else spread_block(4, (u8 *)block, d->block.upper, heights + d->end);
    }
    return 0;
}

/* The next n heights, and after them SLACK numbers below K that may be read; NULL if memory runs out. */
INLINE const u16 *take_heights(Sampler *s, size_t n) {
    Digits *d = &s->heights;
    if (d->next + n > d->end && draw_heights(s, n)) return NULL;
    return (u16 *)d->buffer.data + (d->next += n) - n;
}

/* A grain's choice is a digit, and it goes to the first neighbour whose weight, with those before, exceeds it.
 * Sixteen sites take rounds of digits until all their grains have chosen. In a round each site has a cell of its own:
 * eight digits, or sixteen of one plane. */
INLINE void split_among(int neighbours, int planes, Sampler *s) {
    enum { PARTS = 16 / HALVES };
    const int cuts = neighbours - 1;
    const u16 digits = planes == 1 ? 16 : 8;
    const u16 *times = (u16 *)s->times.data + s->first, K = s->K;
    size_t next = s->next_choice;
    for (size_t i = 0, n = s->sites; i < n; i += 16) {
        halves grains[PARTS], left[PARTS], given[MAX_TAPS][PARTS];
        for (int part = 0; part < PARTS; part++) {
            left[part] = grains[part] = K * *(const loose *)(times + i + part * HALVES);
            for (int j = 0; j < cuts; j++) given[j][part] = (halves){0};
        }
        for (u32 more = 1; more; next += 16) {
            if (next * digits == DIGIT_BLOCK) draw_rows(&s->generator, &s->choice_block, (u8 *)s->choices, 1), next = 0;
            more = 0;
            for (int part = 0; part < PARTS; part++) {
                const u16 *cells = (u16 *)s->choices + next + part * HALVES;
                const halves few = (halves)(left[part] < digits), now = (left[part] & few) | (digits & ~few);
                for (int j = 0; j < cuts; j++) {
                    halves below = {0};
                    for (int p = 0; p < planes; p++) {
                        const halves plane = *(const loose *)(cells + p / 2 * s->choice_block.upper / 2) >> p % 2 * 8;
                        const u16 bit = planes == 1 ? 0xffff : -(s->limits[j] >> p & 1);
                        below = (~plane & bit) | (~(plane ^ bit) & below);
                    }
                    given[j][part] += count_halves(below & low_bits(now));
                }
                more |= sign_bits((vec)((numbers)(left[part] -= now) != 0));
            }
        }
        for (int j = 0; j < neighbours; j++)
            for (int part = 0; part < PARTS; part++)
                *(loose *)((u16 *)s->shares[j].data + MAX_SPAN + i + part * HALVES) =
                    (j < cuts ? given[j][part] : grains[part]) - (j ? given[j - 1][part] : (halves){0});
    }
    s->next_choice = next;
}

/* Sets shares[j][MAX_SPAN + i] to the grains that site i gives to neighbour j. The row must end in 15 zeros. */
INLINE void split_grains(Sampler *s) {
    if (s->choice_block.planes == 1) split_among(2, 1, s);
    else if (s->choice_block.planes == 4) split_among(s->neighbours, 4, s);
    else if (s->neighbours == 3) split_among(3, 2, s);
    else split_among(s->neighbours, 2, s);
}

INLINE int reserve_shares(Sampler *s, size_t sites) {
    for (int j = 0; j < s->neighbours; j++)
        if (reserve(s->shares + j, (MAX_SPAN + sites + SLACK) * sizeof(u16))) return -1;
    return 0;
}

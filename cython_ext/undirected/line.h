/* Oslo and Manna on a line: the sites of a vector take a step together, in a few logic operations.
 *
 * Each word that is swept takes its random words, whether or not it needs them. A vector may reach past the last
 * of them, but nothing topples there, so the numbers are the same for any width of vector. */

enum { BAND = 24 };
typedef vec plane_vec __attribute__((aligned(8), may_alias));

/* The next n random words of 64 bits. */
INLINE const u64 *take_noise(Pile *p, u32 n) {
    if (__builtin_expect(p->used + 8 * n > p->drawn, 0)) {
        p->used = 0, p->drawn = noise_bytes(n);
        draw_words(p->generator, p->noise, p->drawn / 4);
    }
    return (const u64 *)((u8 *)p->noise + (p->used += 8 * n)) - n;
}

#ifdef __clang__
#define LANES_FROM(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define LANES_FROM(a, b, ...) __builtin_shuffle(a, b, (vec){__VA_ARGS__})
#endif

/* The bits of the sites to the left, and of those to the right. */
INLINE vec from_left(vec before, vec v) { return v << 1 | LANES_FROM(before, v, LANES_DOWN) >> 63; }
INLINE vec from_right(vec v, vec after) { return v >> 1 | LANES_FROM(v, after, LANES_UP) << 63; }

INLINE vec majority(vec a, vec b, vec c) { return (a & b) | (c & (a | b)); }

INLINE u64 lanes_sum(vec v) {
    u64 sum = 0;
    for (int j = 0; j < LANES; j++) sum += v[j];
    return sum;
}

#define PLANE(name) ((plane_vec *)(p->planes + (name) * p->stride + p->first))

/* One step. Returns the topplings of the next.
 *
 * A threshold is drawn only when it matters: as a slope comes to 2, from below or after a toppling. A slope that
 * has rested at 2 has the threshold 2. Site L loses only 1, as if a neighbour on its right toppled with it. */
INLINE u64 oslo_step(Pile *p) {
    plane_vec *restrict odd = PLANE(ODD), *restrict pairs = PLANE(PAIRS), *restrict fall = PLANE(FALL);
    plane_vec *restrict seen = PLANE(SEEN), *restrict inside = PLANE(INSIDE), *restrict last = PLANE(LAST);
    const u32 words = p->end - p->first;
    const plane_vec *coins = (const plane_vec *)take_noise(p, words);
    vec before = {0}, now = fall[0], count = {0};
    for (size_t i = 0; i * LANES < words; i++) {
        const vec after = fall[i + 1], a = odd[i], b = pairs[i];
        const vec left = from_left(before, now) & inside[i], right = from_right(now, after) | (now & last[i]);
        const vec sum = a ^ left ^ right, carry = majority(a, left, right); /* the slope is sum + 2 (b + carry) */
        const vec falls = majority(b, carry, sum | (coins[i] & (carry | now)));
        odd[i] = sum, pairs[i] = b ^ carry ^ falls, fall[i] = falls, seen[i] |= now;
        count += count_bits(falls), before = now, now = after;
    }
    return lanes_sum(count);
}

/* Likewise. A height of 32 does not fit, and sets `overflow`. */
INLINE u64 manna_step(Pile *p, vec *overflow) {
    plane_vec *restrict odd = PLANE(ODD), *restrict seen = PLANE(SEEN), *restrict inside = PLANE(INSIDE);
    plane_vec *restrict split = PLANE(SPLIT), *restrict left = PLANE(LEFT), *restrict right = PLANE(RIGHT);
    plane_vec *restrict pairs[] = {PLANE(PAIRS), PLANE(PAIRS_2), PLANE(PAIRS_4), PLANE(PAIRS_8)};
    const u32 words = p->end - p->first;
    const u64 *coins = take_noise(p, 2 * words);
    vec split_before = {0}, right_before = {0}, count = {0};
    for (size_t i = 0; i * LANES < words; i++) {
        const vec s = split[i], l = left[i], r = right[i], a = odd[i];
        const vec one = from_left(split_before, s) & inside[i], other = from_right(s, split[i + 1]);
        const vec two = from_left(right_before, r) & inside[i], another = from_right(l, left[i + 1]);
        const vec made = majority(a, one, other);
        odd[i] = a ^ one ^ other, seen[i] |= s | l | r, split_before = s, right_before = r;

        /* Up to two pairs arrive, and one topples if there is any. */
        vec n[4], carry = made ^ two ^ another, falls = {0};
        for (int k = 0; k < 4; k++) {
            n[k] = pairs[k][i] ^ carry, falls |= n[k];
            carry = (pairs[k][i] & carry) | (k ? (vec){0} : majority(made, two, another));
        }
        *overflow |= carry, carry = falls;
        for (int k = 0; k < 4; k++) pairs[k][i] = n[k] ^ carry, carry &= ~n[k];
        const vec first = ((const plane_vec *)coins)[i], second = ((const plane_vec *)(coins + words))[i];
        split[i] = falls & (first ^ second), left[i] = falls & first & second;
        right[i] = falls & ~(first | second), count += count_bits(falls);
    }
    return lanes_sum(count);
}

INLINE u64 toppling(const Pile *p, size_t word) {
    const u64 *at = p->planes + word;
    return at[FALL * p->stride] | (p->model == MANNA ? at[LEFT * p->stride] | at[RIGHT * p->stride] : 0);
}

/* Chooses the words that the toppling sites, which lie in these, cannot leave in a band of steps. */
INLINE void choose_words(Pile *p, size_t low, size_t high) {
    while (!toppling(p, low)) low++;
    while (!toppling(p, high)) high--;
    const u32 from = 64 * low + trailing_zeros(toppling(p, low)), to = 64 * high + 63 - leading_zeros(toppling(p, high));
    p->first = (most(from, BAND) - BAND) / 64, p->end = least(to + BAND, p->L - 1) / 64 + 1;
    p->least = least(p->least, p->first), p->most = most(p->most, p->end), p->band = BAND;
}

/* Adds a grain, and returns whether the site topples. */
INLINE int drive_line(Pile *p, u32 site) {
    const size_t word = site / 64;
    u64 *at = p->planes + word, *pairs = at + PAIRS * p->stride;
    const u64 bit = (u64)1 << site % 64;
    if ((*at ^= bit) & bit & ~*pairs) return 0;
    int plane = FALL;
    if (*pairs & bit) *pairs ^= bit;
    else {
        const u64 coins = *take_noise(p, 1);
        if (p->model == MANNA) plane = coins & 1 ? SPLIT : coins & 2 ? LEFT : RIGHT;
        else if (coins & 1) return *pairs |= bit, 0;
    }
    at[plane * p->stride] |= bit;
    p->least = -1, p->most = 0, p->active = 1;
    return choose_words(p, word, word), 1;
}

/* Takes steps until the avalanche ends or the work is spent, and returns the work that is left. */
INLINE int64_t relax_line(Pile *p, Model model, int64_t work) {
    vec overflow = {0};
    u64 size = 0, steps = 0, active = p->active;
    do {
        if (!p->band) choose_words(p, p->first, p->end - 1);
        size += active, steps++, p->band--, work -= 1 + (p->end - p->first) / 4;
        active = model == OSLO ? oslo_step(p) : manna_step(p, &overflow);
    } while (active && work > 0);
    p->size += size, p->duration += steps, p->active = active, p->overflow |= lanes_sum(count_bits(overflow)) > 0;
    u64 *seen = p->planes + SEEN * p->stride;
    if (!active)
        for (u32 word = p->least; word < p->most; word++) p->area += __builtin_popcountll(seen[word]), seen[word] = 0;
    return work;
}

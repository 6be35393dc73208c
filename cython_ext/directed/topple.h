/* The toppling logic, on a vector of 64-site words with one bit plane in each variable. */

/* A full adder: returns the sum bit and sets the carry. */
INLINE vec add3(vec a, vec b, vec c, vec *carry) {
#ifdef TERNARY
    /* The carry is b where b equals c, and otherwise not the sum. That spares a copy of a. */
    vec sum = TERNARY(a, b, c, 0x96);
    *carry = TERNARY(b, c, sum, 0xd4);
    return sum;
#else
    vec half = b ^ c;
    *carry = (b & c) | (a & half);
    return a ^ half;
#endif
}

/* Who toppled j columns to the left; `left` is the word before `above`. */
INLINE vec shifted(vec above, vec left, int j) { return above << j | left >> (64 - j); }

/* The same for a falling series of j, which may use up `left`: it keeps only its top j bits, and is rotated. */
#ifdef TERNARY
#define SHIFTED(above, left, j) (left = TERNARY(left, above, (vec){0} + (~(u64)0 >> (j)), 0xd8), ROTATED(left, j))
#else
#define SHIFTED shifted
#endif

/* Any rule: add the grains in binary, two taps at a time, and take K off where the sum reaches it. */
INLINE vec topple_any(const Shape *shape, int planes, int weighted, vec above, vec left, vec *h) {
    vec fell = {0}, carry;
    for (int j = 0;; j += 2) {
        const int two = j + 1 < shape->taps;
        const vec next = shifted(above, left, 1);
        if (weighted)
            for (int k = 0; k <= two; k++) {
                carry = (vec){0};
                for (int p = 0; p < planes; p++)
                    h[p] = add3((k ? next : above) & -(u64)(shape->weights[j + k] >> p & 1), carry, h[p], &carry);
                fell |= carry;
            }
        else {
            if (two) h[0] = add3(h[0], next, above, &carry);
            else carry = h[0] & above, h[0] ^= above;
            for (int p = 1; p < planes; p++) h[p] ^= carry, carry &= ~h[p];
            fell |= carry;
        }
        if (j + 2 >= shape->taps) break;
        above = shifted(above, left, 2), left <<= 2;
    }
    /* Adding 2^planes - K subtracts K, and carries exactly where the sum was K or more. */
    const int complement = (1 << planes) - shape->K;
    if (!complement) return fell;
    vec less[4], zero = carry = (vec){0};
    for (int p = 0; p < planes; p++) less[p] = add3(h[p], zero - (u64)(complement >> p & 1), carry, &carry);
    fell |= carry;
    for (int p = 0; p < planes; p++) h[p] ^= (h[p] ^ less[p]) & fell;
    return fell;
}

/* The spread of any rule. A site's r (K - r) counts the pairs of its possible grains of which just one comes. */
INLINE vec spread_any(const Shape *shape, vec above, vec left) {
    vec spread = {0};
    for (int j = 1; j < shape->taps; j++) spread += times(count_bits(above ^ shifted(above, left, j)), shape->pairs[j]);
    return spread;
}

/* Adds the grains that fall from `above` to the heights h, and returns who topples. Sets the words' `spread`,
 * which the compiler leaves out where it is not used. */
INLINE vec topple(const Shape *shape, Logic logic, vec above, vec left, vec *h, vec *spread) {
    if (logic >= ANY_2_PLANES) {
        *spread = spread_any(shape, above, left);
        return topple_any(shape, logic == ANY_2_PLANES ? 2 : 4, logic != ONES_4_PLANES, above, left, h);
    }
    const vec d = logic == ONES_4 ? SHIFTED(above, left, 3) : above;
    const vec c = logic != ONES_2 ? SHIFTED(above, left, 2) : above;
    const vec b = SHIFTED(above, left, 1), a = above;
    /* Where some grains come but not all, r (K - r) is 1 for K = 2, and 2 for K = 3. For K = 4 it is 4, less 1 if
     * their number is odd. */
    const vec some = count_bits(logic == ONES_2 ? a ^ b : (a ^ b) | (a ^ c) | (a ^ d));
    if (logic == ONES_2 || logic == ONES_3) *spread = logic == ONES_2 ? some : some + some;
    else *spread = (some << 2) - count_bits(logic == ONES_4 ? a ^ b ^ c ^ d : a ^ c);
    vec ones, twos, more, fell;
    switch (logic) {
    case ONES_2: h[0] = add3(h[0], b, a, &fell); break;
    case ONES_3:
        ones = add3(c, b, a, &twos);
        /* Heights are 0..2, so h[0] and h[1] are never both set. The total reaches 3 when two of twos, h[1]
         * and (ones or h[0]) hold; and it ends at 2 when an odd number hold and it does not end at 1. */
        more = add3(ones | h[0], twos, h[1], &fell);
        h[0] ^= ones ^ fell;
        h[1] = more & ~h[0];
        break;
    case ONES_4:
        ones = add3(h[0], b, a, &twos);
        h[0] = add3(ones, c, d, &more);
        h[1] = add3(more, twos, h[1], &fell);
        break;
    default: /* RULE_121 */
        h[0] = add3(h[0], c, a, &twos);
        h[1] = add3(twos, b, h[1], &fell);
    }
    return fell;
}

/* Calls an inlined function with the logic as a constant, so that each gets a loop of its own. */
#define FOR_LOGIC(logic, function, ...)                                  \
    switch (logic) {                                                     \
    case ONES_2: function(ONES_2, __VA_ARGS__); break;                   \
    case ONES_3: function(ONES_3, __VA_ARGS__); break;                   \
    case ONES_4: function(ONES_4, __VA_ARGS__); break;                   \
    case RULE_121: function(RULE_121, __VA_ARGS__); break;               \
    case ANY_2_PLANES: function(ANY_2_PLANES, __VA_ARGS__); break;       \
    case ONES_4_PLANES: function(ONES_4_PLANES, __VA_ARGS__); break;     \
    case ANY_4_PLANES: function(ANY_4_PLANES, __VA_ARGS__); break;       \
    }

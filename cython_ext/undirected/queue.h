/* Manna and BTW in a box of two or three dimensions, from a list of the sites that topple in each step.
 *
 * Unlike the textbook's stack it has no branch that depends on a height. The grains of a group of topplings are
 * given first, and leave a bit each that says whether they made a site unstable. Only then are those sites
 * listed, so that no address of a store waits for a height to be loaded. */

/* The bytes from which Manna's grains take their directions. In three dimensions, 252 is 7 times 6². */
static void draw_directions(Pile *p) {
    u8 *bytes = (u8 *)p->noise;
    draw_words(p->generator, p->noise, MT_WORDS);
    p->used = 0, p->drawn = p->dimension == 3 ? 0 : 4 * MT_WORDS;
    if (p->dimension == 3)
        for (u32 i = 0; i < 4 * MT_WORDS; i++) {
            const u8 byte = bytes[i];
            bytes[p->drawn] = byte, p->drawn += byte < 252;
        }
}

/* Adds to a cell, and shifts its carry into `bits`. Compilers take six instructions for these two. */
INLINE u64 with_carry(u64 bits, uint16_t *cell, uint16_t more) {
#ifdef __x86_64__
    __asm__("addw %2, %1; adc %0, %0" : "+r"(bits), "+m"(*cell) : "r"(more) : "cc");
    return bits;
#else
    return 2 * bits + __builtin_add_overflow(*cell, more, cell);
#endif
}

INLINE int drive_box(Pile *p, u32 site) {
    const u32 cell = cell_of(p, site);
    if (!with_carry(0, p->cells + cell, 1)) return 0;
    if (!++p->epoch) memset(p->seen, 0, p->cell_count), p->epoch = 1;
    return p->now[0] = cell, p->active = 1;
}

/* K is the grains of a toppling: 2 for Manna, and else one for each side. */
INLINE int64_t relax_box(Pile *p, const u32 K, int64_t work) {
    /* A Manna site may still be unstable after its toppling. A BTW site cannot, as its neighbours rest meanwhile. */
    const u32 manna = K == 2, each = K + manna, group = 64 / each;
    const ptrdiff_t side = p->L + 2, sides[] = {-1, 1, -side, side, -side * side, side * side};
    uint16_t *restrict cells = p->cells;
    u8 *restrict seen = p->seen, epoch = p->epoch;
    u32 *now = p->now, *next = p->next, active = p->active, area = 0, used = p->used;
    do {
        u32 *listed = next;
        for (const u32 *x = now, *end = now + active; x < end;) {
            const u32 count = least(group, end - x);
            if (manna && used + count > p->drawn) draw_directions(p), used = 0;
            const u8 *byte = (u8 *)p->noise + used;
            u64 unstable = 0;
            for (const u32 *last = x + count; x < last; x++, byte++) {
                const size_t at = *x;
                uint16_t *cell = cells + at;
                area += seen[at] < epoch, seen[at] = epoch;
                if (manna) unstable = with_carry(unstable, cell, -K);
                else *cell -= K;
                for (u32 j = 0; j < K; j++)
                    unstable = with_carry(unstable, cell + (manna ? p->steps[*byte][1 + j] : sides[j]), 1);
            }
            for (used += manna * count; unstable; unstable &= unstable - 1) {
                const u32 bit = trailing_zeros(unstable), j = each - 1 - bit % each;
                const ptrdiff_t back = -1 - (ptrdiff_t)(bit / each);
                *listed++ = x[back] + (manna ? p->steps[byte[back]][j] : sides[j]);
            }
        }
        p->size += active, p->duration++, work -= active;
        if (!++p->steps_since_drain) drain_sinks(p);
        u32 *spent = now;
        active = listed - next, now = next, next = spent;
    } while (active && work > 0);
    p->now = now, p->next = next, p->active = active, p->area += area, p->used = used;
    return work;
}

/* The direct engine where avalanches are sparse: a row is a list of the sites that toppled, and their grains meet in
 * a hash table. An entry of that is a key plus its grains, and 0 is free. */

/* Adds the grains that are `move` away from each of the n keys. Returns the new count of the sites reached. */
APART size_t land(u64 *restrict table, int shift, u32 *restrict reached, size_t count, const u64 *keys,
                  size_t n, u64 move) {
    for (size_t i = 0; i < n; i++) {
        const u64 grains = keys[i] + move;
        u64 slot = grains >> shift, entry = table[slot];
        /* One branch, and rarely taken: the entry is neither free nor this site's. */
        while (__builtin_expect(((entry ^ grains) >> COUNT_BITS) * (uint16_t)entry != 0, 0)) entry = table[++slot];
        table[slot] = grains + (uint16_t)entry;
        reached[count] = slot, count += !entry;
    }
    return count;
}

APART int fall_in_list(Sampler *s) {
    const size_t sites = s->sites, room = sites * s->neighbours + 1;
    const int bits = 66 - __builtin_clzll(s->stochastic ? least(room, s->K * s->flux) : room);
    /* No probe can pass more entries than there are, so the table need not wrap round. */
    if (reserve(&s->table, (((size_t)1 << bits) + room) * sizeof(u64)) || reserve(&s->reached, room * sizeof(u32)) ||
        reserve(&s->keys, room * sizeof(u64)) || reserve(&s->times, (room + SLACK) * sizeof(u16)))
        return -1;
    u64 *table = s->table.data, *keys = s->keys.data;
    u32 *reached = s->reached.data;
    u16 *times = s->times.data;
    size_t count = 0;
    if (s->stochastic) {
        if (reserve(&s->children, (sites + 1) * sizeof(u64)) || reserve_shares(s, sites)) return -1;
        clear(times + sites, SLACK), split_grains(s);
    }
    for (int j = 0; j < s->neighbours; j++)
        if (s->stochastic) {
            const u16 *shares = (u16 *)s->shares[j].data + MAX_SPAN;
            u64 *children = s->children.data;
            size_t n = 0;
            for (size_t i = 0; i < sites; i++) children[n] = keys[i] + shares[i], n += shares[i] > 0;
            count = land(table, 64 - bits, reached, count, children, n, s->offsets[j]);
        } else /* no site topples twice */
            count = land(table, 64 - bits, reached, count, keys, sites, s->offsets[j] + s->weights[j]);

    const u16 *heights = take_heights(s, count);
    if (!heights) return -1;
    const u32 multiplier = s->multiplier, shift = 16 + s->shift, K = s->K;
    size_t n = 0, flux = 0, spread = 0;
    for (size_t i = 0; i < count; i++) {
        const u64 entry = table[reached[i]], grains = (uint16_t)entry;
        const u64 fell = (grains + heights[i]) * multiplier >> shift, odd = grains - K * (grains * multiplier >> shift);
        table[reached[i]] = 0;
        keys[n] = entry >> COUNT_BITS << COUNT_BITS, times[n] = fell;
        flux += fell, spread += odd * (K - odd), n += fell > 0;
    }
    s->sites = n, s->flux = flux, s->spread += spread;
    return 0;
}

static int begin_list(Sampler *s) {
    if (reserve(&s->times, sizeof(u16)) || reserve(&s->keys, sizeof(u64))) return -1;
    *(u16 *)s->times.data = s->sites = 1, *(u64 *)s->keys.data = 0;
    return 0;
}

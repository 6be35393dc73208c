/* Statistics of a front at one depth. */

enum { SIDE = 8 };

/* Adds up to BATCH sizes to the sums. There are SIDE partial sums on every path, so that all round alike. */
static void add_sizes(SizeSums *sums, double *restrict sizes, size_t n) {
    for (size_t i = 0; i < n; i++) {
        /* From 4 up, a double's exponent and two leading bits number the bins, four to an octave. */
        u64 bits;
        memcpy(&bits, sizes + i, sizeof bits);
        int64_t bin = (int64_t)(bits >> 50) - 1024 * 4;
        sums->histogram[bin < 4 ? (int64_t)sizes[i] : bin]++;
    }
    while (n % SIDE) sizes[n++] = 0;
    double total[ORDERS][SIDE] = {{0}};
    for (size_t i = 0; i < n; i += SIDE)
        for (int j = 0; j < SIDE; j++) {
            double power = 1;
            for (int order = 0; order < ORDERS; order++) total[order][j] += power *= sizes[i + j];
        }
    for (int order = 0; order < ORDERS; order++) {
        double sum = 0;
        for (int j = 0; j < SIDE; j++) sum += total[order][j];
        sums->moments[order] += sum;
    }
}

/* Adds the front to the sums, writes the sizes so far to sizes[drive] unless that is NULL, and forgets
 * the avalanches that have ended. The live ones' sizes are summed only at the `bottom` of a measured pile. */
static void measure(Front *f, DepthSums *sums, int bottom, int64_t *sizes) {
    u32 *restrict number = f->number;
    u64 *restrict key = f->key;
    Avalanche *restrict avalanche = f->avalanche;
    const size_t words = f->words, avalanches = f->avalanches;
    if (!avalanches) return;
    if (sizes)
        for (size_t i = 0; i < avalanches; i++) sizes[avalanche[i].drive] = avalanche[i].size;

    size_t live = 0;
    for (size_t first = 0; first < avalanches; first += BATCH) {
        const size_t end = first + BATCH < avalanches ? first + BATCH : avalanches, live_before = live;
        double ended[BATCH], going[BATCH], squares = 0;
        int64_t total = 0;
        for (size_t i = first; i < end; i++) {
            const int64_t phi = avalanche[i].flux;
            total += phi, squares += (double)(phi * phi);
            going[live - live_before] = ended[i - first - (live - live_before)] = (double)avalanche[i].size;
            avalanche[live] = avalanche[i];
            number[i] = live;
            live += phi > 0;
        }
        if (bottom) add_sizes(&sums->going, going, live - live_before);
        add_sizes(&sums->ended, ended, end - first - (live - live_before));
        sums->flux += total, sums->flux_squared += squares;
    }
    for (size_t i = 0; i < words; i++) key[i] = (u64)number[owner(key[i])] << 32 | column(key[i]);
    sums->survival += f->avalanches = live;
}

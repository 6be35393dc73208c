/* The kernel without Python, to run under an emulator. Prints the usable paths; then, for each of them and
 * many rules and widths, checks the sweep against the site-by-site trace and prints a digest of the results. */
#include <stdio.h>
#include <stdlib.h>

#include "direct.h"
#include "pile.h"

enum { HEIGHT = 203, DRIVES = 400, TIMES = 80, FLUXES = 60 };

static u64 mix(u64 digest, const void *data, size_t n) {
    for (const u8 *byte = data; n--; byte++) digest = (digest ^ *byte) * 0x100000001b3;
    return digest;
}

static Generator seeded(u32 seed) {
    Generator generator = {.key = {seed}, .position = MT_WORDS};
    for (u32 i = 1; i < MT_WORDS; i++)
        generator.key[i] = 1812433253 * (generator.key[i - 1] ^ generator.key[i - 1] >> 30) + i;
    return generator;
}

static Hedge new_hedge(double variance, const u32 *steps) {
    static Terms table[TIMES * FLUXES], surprises[TIMES * FLUXES];
    static const u32 heights[] = {64, HEIGHT};
    static double sums[2 * HEDGED_ORDERS + 2];
    static Level levels[FLUXES];
    for (int i = 0; i < FLUXES; i++) levels[i] = (Level){bin_middle(i), variance, 0.2, 3.5, 2, 1.0 / (1 + i * i)};
    if (fill_values(table, TIMES, FLUXES, levels)) exit(1);
    memset(sums, 0, sizeof sums);
    return (Hedge){2, FLUXES, steps, heights, table, levels, 0.1, {1, 0.5, 1}, 0.25, surprises, sums + 2, sums};
}

static u64 mix_hedge(u64 digest, const Hedge *hedge) {
    return mix(digest, hedge->wander, (2 * HEDGED_ORDERS + 2) * sizeof(double));
}

static const u32 LONG_STEPS[] = {1, 2, 4, 4, 4, 8, 16, 64}, SHORT_STEPS[] = {1, 1, 1, 1, 1, 2, 2, 8};

/* Avalanches with piles of their own, verified site by site. */
static u64 independent(const Path *path, const int *weights, int taps, u64 digest) {
    enum { MANY = 4096 };
    Shape shape;
    shape_init(&shape, weights, taps, MANY);
    Generator generator = seeded(taps);
    u8 *top = calloc(1, shape.stride);
    u32 columns[MANY];
    for (u32 x = 0; x < MANY; x++) columns[x] = x;
    path->draw_rows(&generator, &shape, top, 1);

    Hedge hedge = new_hedge(taps / 3.0, LONG_STEPS);
    Front front = {.height = HEIGHT, .own = &generator, .verify = 1};
    if (path->start(&front, &shape, top, columns, MANY, 0, &hedge)) exit(1);
    for (u32 t = 1, n = 1; t < HEIGHT; t += n, n = HEIGHT - t < t ? HEIGHT - t : t)
        if (path->descend(&front, &shape, NULL, n, NULL, &hedge)) exit(1);
    front_free(&front), free(top);
    return mix_hedge(digest, &hedge);
}

/* One avalanche of 96 equal words with walls all over. If it met no height twice, no stretch of its next row is like
 * another; with shared rows, the words 32 apart would be alike, a cell out of step. */
static void check_long_avalanche(const Path *path) {
    enum { WORDS = 96 };
    const int weights[] = {1, 1};
    Shape shape;
    shape_init(&shape, weights, 2, 64);
    Generator generator = seeded(1);
    Front front = {.height = 2, .row = 1, .read = 1, .own = &generator};
    if (front_reserve(&front, WORDS, 1)) exit(1);
    for (u32 i = 0; i < WORDS; i++) front.mask[i] = i < WORDS - 1 ? 0x5555555555555555 : 0, front.key[i] = 64 * i;
    front.words = WORDS, front.avalanches = 1, front.avalanche[0] = (Avalanche){0}, front.change[0] = (Change){0};
    if (path->descend(&front, &shape, NULL, 1, NULL, NULL)) exit(1);
    const u8 *bits = (u8 *)front.mask;
    for (u32 a = 0; a < 8 * (WORDS - 4); a++)
        for (u32 b = 0; b < a; b++)
            if (load_word(bits + a) == load_word(bits + b)) exit(1);
    front_free(&front);
}

static u64 sampled(const Path *path, const int *weights, const u64 *offsets, int taps, int threshold, int boxed,
                   u64 digest) {
    Sampler *s = calloc(1, sizeof *s);
    DepthSums sums[MAX_DEPTHS] = {0};
    Hedge hedge = new_hedge(1, SHORT_STEPS);
    if (!boxed) hedge.metric[0] = 0;
    sampler_init(s, weights, offsets, taps, threshold, boxed);
    s->height = HEIGHT, s->generator = seeded(taps), s->drives = s->left = 10 * DRIVES;
    s->sums = sums, s->hedge = &hedge;
    if (path->sample(s, INT64_MAX) != 1) exit(1);
    sampler_free(s), free(s);
    return mix_hedge(mix(digest, sums, sizeof sums), &hedge);
}

static u64 check(const Path *path, const int *weights, int taps, u32 width, u64 digest) {
    Shape shape;
    shape_init(&shape, weights, taps, width);
    Generator generator = seeded(width);

    u8 *rows = calloc(HEIGHT, shape.stride), *twin = calloc(HEIGHT, shape.stride), *cluster = malloc(HEIGHT * width);
    int64_t *counts = calloc(width, sizeof *counts), sizes[DRIVES] = {0};
    u32 columns[DRIVES];
    path->draw_rows(&generator, &shape, rows, HEIGHT);
    path->draw_columns(&generator, width, columns, DRIVES, counts);
    memcpy(twin, rows, HEIGHT * shape.stride);

    Hedge hedge = new_hedge(taps / 3.0, LONG_STEPS);
    Front front = {.height = HEIGHT};
    DepthSums sums = {0};
    if (path->start(&front, &shape, rows, columns, DRIVES, 0, &hedge)) exit(1);
    for (u32 t = 1, n = 1; t < HEIGHT; t += n, n = HEIGHT - t < t ? HEIGHT - t : t) {
        if (path->descend(&front, &shape, rows + t * shape.stride, n, &sums, &hedge)) exit(1);
        path->measure(&front, &sums, 1, sizes);
    }

    int wrong = 0;
    for (int i = 0; i < DRIVES; i++) {
        int64_t size = 0;
        trace_avalanche(&shape, twin, HEIGHT, columns[i], memset(cluster, 0, HEIGHT * width));
        for (size_t site = 0; site < HEIGHT * width; site++) size += cluster[site];
        wrong |= size != sizes[i];
    }
    if (wrong || memcmp(rows, twin, HEIGHT * shape.stride)) {
        fprintf(stderr, "%s is wrong for K=%d, %d taps, width %u\n", path->name, shape.K, taps, width);
        exit(1);
    }
    digest = mix(mix(digest, rows, HEIGHT * shape.stride), &sums, sizeof sums);
    digest = mix_hedge(digest, &hedge);
    front_free(&front), free(rows), free(twin), free(cluster), free(counts);
    return digest;
}

/* An undirected pile, from empty until it sheds grains. */
static u64 undirected(const Path *path, Model model, u32 dimension, u32 L, u64 digest) {
    enum { COUNT = 4000 };
    static u32 sites[COUNT];
    static Outcome outcomes[COUNT];
    static u32 noise[MT_WORDS + 2 * PADDING_WORDS];
    Generator g = seeded(L);
    Pile p = {model, dimension, L, &g, noise, .cell_count = 1};
    u32 volume = 1;
    for (u32 axis = 0; axis < dimension; axis++) volume *= L, p.cell_count *= L + 2;
    u32 *lists = malloc(2 * p.cell_count * sizeof *lists);
    p.stride = L / 64 + 1 + PADDING_WORDS, p.planes = calloc(MANNA_PLANES * p.stride, 8);
    p.cells = calloc(p.cell_count, 2), p.seen = calloc(p.cell_count, 1), p.now = lists, p.next = lists + p.cell_count;
    pile_init(&p);
    for (u32 x = 0; x < volume; x++) {
        u64 *word = p.planes + x / 64;
        if (dimension > 1) p.cells[cell_of(&p, x)] = -2;
        else word[INSIDE * p.stride] |= (u64)1 << x % 64, word[LAST * p.stride] = (u64)(model == OSLO && x == L - 1) << x % 64;
    }
    while (model == BTW && !draw_recurrent(&p, 100)) continue;
    for (u32 i = 0; i < COUNT; i++) sites[i] = i * 7919 % volume;
    p.sites = sites, p.outcomes = outcomes, p.drives = COUNT, p.done = 0;
    while (!path->drive_pile(&p, 1000)) continue;
    free(lists), free(p.planes), free(p.cells), free(p.seen);
    return mix(digest, outcomes, sizeof outcomes);
}

int main(void) {
    const int ones[MAX_TAPS] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    const int weighted[][3] = {{1, 2, 1}, {2, 1, 1}, {3, 5, 2}};
    const u32 widths[] = {19, 128, 331};
    for (int index = 0; usable_path(index); index++) {
        u64 digest = 0;
        for (int w = 0; w < 3; w++) {
            for (int K = 2; K <= MAX_TAPS; K++) digest = check(usable_path(index), ones, K, widths[w], digest);
            for (int i = 0; i < 3; i++) digest = check(usable_path(index), weighted[i], 3, widths[w], digest);
        }
        for (int K = 2; K <= MAX_TAPS; K++) digest = independent(usable_path(index), ones, K, digest);
        for (int i = 0; i < 3; i++) digest = independent(usable_path(index), weighted[i], 3, digest);
        check_long_avalanche(usable_path(index));
        const u64 line[] = {0, 1, 63}, plane[] = {0, 2, 1ull << 32};
        const u64 keys[] = {0, 0x9e3779b97f4b0000, 0x4b7f4a7c15f30000};
        for (int threshold = 0; threshold <= 8; threshold += 2)
            for (int i = 0; i < 3; i++) {
                const Path *path = usable_path(index);
                digest = sampled(path, ones, line, 2, threshold, 1, digest);
                digest = sampled(path, weighted[i], threshold ? line : plane, 3, threshold, 1, digest);
                digest = sampled(path, weighted[i], keys, 3, threshold, 0, digest);
            }
        for (u32 d = 1; d <= 3; d++)
            for (int i = 0; i < 2; i++) {
                const u32 L = (u32[]){270, 21, 8}[d - 1];
                digest = undirected(usable_path(index), i ? MANNA : d == 1 ? OSLO : BTW, d, L, digest);
            }
        printf("%s %016llx\n", usable_path(index)->name, (unsigned long long)digest);
    }
}

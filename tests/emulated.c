/* The kernel without Python, to run under an emulator. Prints the usable paths; then, for each of them and
 * many rules and widths, checks the sweep against the site-by-site trace and prints a digest of the results. */
#include <stdio.h>
#include <stdlib.h>

#include "direct.h"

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

static Hedge new_hedge(double variance) {
    static Pairs table[TIMES * FLUXES], surprises[TIMES * FLUXES];
    static const u32 heights[] = {64, HEIGHT};
    static double controls[2 * HEDGED_ORDERS];
    double variances[FLUXES];
    for (int i = 0; i < FLUXES; i++) variances[i] = variance;
    if (fill_values(table, TIMES, FLUXES, variances)) exit(1);
    return (Hedge){2, FLUXES, 16, heights, table, surprises, memset(controls, 0, sizeof controls)};
}

static u64 sampled(const Path *path, const int *weights, const u64 *offsets, int taps, int threshold, int boxed,
                   u64 digest) {
    Sampler *s = calloc(1, sizeof *s);
    DepthSums sums[MAX_DEPTHS] = {0};
    Hedge hedge = new_hedge(1);
    sampler_init(s, weights, offsets, taps, threshold, boxed);
    s->height = HEIGHT, s->generator = seeded(taps), s->drives = s->left = 10 * DRIVES;
    s->sums = sums, s->hedge = &hedge;
    if (path->sample(s, INT64_MAX) != 1) exit(1);
    sampler_free(s), free(s);
    return mix(mix(digest, sums, sizeof sums), hedge.controls, 2 * HEDGED_ORDERS * sizeof(double));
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

    Hedge hedge = new_hedge(taps / 3.0);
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
    digest = mix(digest, hedge.controls, 2 * HEDGED_ORDERS * sizeof(double));
    front_free(&front), free(rows), free(twin), free(cluster), free(counts);
    return digest;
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
        const u64 line[] = {0, 1, 63}, plane[] = {0, 2, 1ull << 32};
        const u64 keys[] = {0, 0x9e3779b97f4b0000, 0x4b7f4a7c15f30000};
        for (int threshold = 0; threshold <= 8; threshold += 2)
            for (int i = 0; i < 3; i++) {
                const Path *path = usable_path(index);
                digest = sampled(path, ones, line, 2, threshold, 1, digest);
                digest = sampled(path, weighted[i], threshold ? line : plane, 3, threshold, 1, digest);
                digest = sampled(path, weighted[i], keys, 3, threshold, 0, digest);
            }
        printf("%s %016llx\n", usable_path(index)->name, (unsigned long long)digest);
    }
}

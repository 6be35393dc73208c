/* The direct engine's types. It samples one avalanche at a time in an infinitely wide stationary pile: an avalanche
 * meets each row once, so a site's height can be drawn when grains first reach it. */
#ifndef DASP_DIRECT_H
#define DASP_DIRECT_H

#include "kernel.h"

enum { MAX_SPAN = 63, MAX_DEPTHS = 26, DIGIT_BLOCK = 4096, BLOCK_BYTES = DIGIT_BLOCK / 2 + 128, COUNT_BITS = 16 };

/* Memory that only grows. What is new is zero. */
typedef struct {
    void *data;
    size_t bytes;
} Buffer;

/* Exactly uniform digits, drawn a block at a time; those from `next` to `end` are unused. */
typedef struct {
    Shape block; /* K is the base */
    Buffer buffer;
    size_t next, end;
} Digits;

typedef struct {
    int64_t size, duration, peak_flux;
    u8 reached_bottom;
} Record;

typedef struct Sampler {
    /* The rule. In a box, an offset is x + (y << 32); in a list, it is a key. */
    int K, neighbours, stochastic, boxed;
    u32 weights[MAX_TAPS], limits[MAX_TAPS]; /* and their running sums */
    u64 offsets[MAX_TAPS];
    u16 multiplier, shift; /* which divide by K */
    u32 height;

    Generator generator;
    Digits heights;
    Shape choice_block; /* K is the sum of the weights */
    u32 choices[BLOCK_BYTES / 4];
    size_t next_choice; /* in cells */

    /* The avalanche. How often each of its last row's `sites` toppled starts at times[first]. */
    u32 row, depth; /* the rows passed, which is 0 between avalanches; and the next measured depth */
    int64_t size, flux, peak_flux;
    double girth; /* at the end of the last step */
    u64 spread;   /* of the rows in this step so far */
    Step step;    /* as it began */
    u32 step_end; /* in rows passed */
    size_t first, sites;
    Buffer times, spare_times, shares[MAX_TAPS];
    /* In a box, the sites are lines of `stride` columns from (x, y) on, and neighbour j is moves[j] further on. */
    int64_t x, y;
    size_t stride, moves[MAX_TAPS];
    u32 span_x, span_y, band;
    /* In a list, each has toppled and has a key: its coordinates, packed and scrambled, above COUNT_BITS zeros. */
    Buffer keys, children, table, reached;

    /* What is asked for. With `records`, each drive topples and is written there. Otherwise it goes into `sums`, by
     * way of `sizes`, and into `hedge`, whose surprises are [bin of the row][bin of the flux]. */
    u64 drives, left;
    Record *records;
    DepthSums *sums;
    Hedge *hedge;
    struct {
        double waiting[BATCH];
        size_t count;
    } sizes[MAX_DEPTHS][2];
} Sampler;

/* sampler.c */
void sampler_init(Sampler *, const int *weights, const u64 *offsets, int neighbours, int threshold, int boxed);
void sampler_free(Sampler *);
int grow_buffer(Buffer *, size_t bytes);

INLINE int reserve(Buffer *buffer, size_t bytes) { return bytes > buffer->bytes && grow_buffer(buffer, bytes); }

#endif

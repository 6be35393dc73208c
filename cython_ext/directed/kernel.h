/* The kernel's types and entry points.
 *
 * Rows are stored sheared, so that site x feeds x .. x + taps - 1 of the row below whatever the rule's centre.
 * Heights are bit planes. Eight neighbouring sites make a cell, with one byte in each plane:
 *
 *   K = 2      one byte a cell
 *   K = 3, 4   two bytes a cell: planes 0 and 1
 *   K > 4      the same, and planes 2 and 3 likewise, `upper` bytes further on
 */
#ifndef DASP_KERNEL_H
#define DASP_KERNEL_H

#include <stdlib.h>

#include "base.h"

enum { MAX_TAPS = 16, ORDERS = 10, HEDGED_ORDERS = 6, BINS = 207, BATCH = 256 };

/* The rules that have toppling logic of their own, and the others by their number of planes. */
typedef enum { ONES_2, ONES_3, ONES_4, RULE_121, ANY_2_PLANES, ONES_4_PLANES, ANY_4_PLANES } Logic;

typedef struct {
    int K, taps, weights[MAX_TAPS];
    u32 pairs[MAX_TAPS]; /* of one toppling's grains that land this many columns apart */
    Logic logic;
    int planes;
    u32 width;
    u32 draws;     /* random words that fill a row */
    u32 band;      /* rows swept between two repacks */
    u32 cone;      /* bits that a front lists from each wall on, which the wall cannot outrun in a band */
    size_t upper;  /* bytes from plane 0 to plane 2 */
    size_t stride; /* bytes from row to row, with padding that a word may overhang into */
} Shape;

/* Its size, flux and girth are those at the end of the last step. The *girth* of a row is the sum, over all pairs of
 * its topplings, of their squared distance, in units of the variance of the rule's offsets. */
typedef struct {
    int64_t size;
    double girth;
    u32 flux;
    u32 drive : 31, wrapped : 1;
} Avalanche;

/* What an avalanche has done in this step. The *spread* of a row is K^2 times the variance of its flux, given the
 * grains that reach it: the sum of r (K - r) over its sites, where r is a site's grains modulo K. */
typedef struct {
    u64 growth; /* and above FLUX_SHIFT the flux at the step's end, which is below 2^28 */
    u64 spread;
    u64 squares, cubes; /* at the step's end: the sums of b^2 - a^2 and b^3 - a^3 over its runs a <= x < b */
} Change;

enum { LONGEST_STEP = 256, FLUX_SHIFT = 36 };
#define GROWTH_MASK (((u64)1 << FLUX_SHIFT) - 1)

/* A word's count has its topplings, at most 64 in each row of a band, and above SPREAD_SHIFT its spread. */
enum { LONGEST_BAND = 32, SPREAD_SHIFT = 12, TOPPLED_MASK = (1 << SPREAD_SHIFT) - 1 };

typedef struct {
    u32 duration, peak_flux;
} Extent;

/* The words first .. end - 1, a whole avalanche, that lie on the seam. If one of them simply hangs over the end
 * of the row, `overhang` says by how many bytes; if that is 0, they must go site by site. */
typedef struct {
    u32 first, end, overhang;
} Awkward;

/* The live avalanches of a batch in one row, in the order of their drives.
 *
 * Together they are one long sparse string of bits, 1 for a site that toppled, in which avalanche i has
 * the bits from i << 32 on, a bit for each column of the cylinder unrolled. Only 64-bit words near a wall,
 * a change from 0 to 1 or back, are listed: a bit that is not listed equals the last listed bit before it. That
 * is enough, because a site that gets no grains or all K does as its neighbours above did, and keeps its height.
 */
typedef struct {
    u64 *mask;  /* the listed words */
    u64 *key;   /* each word's place in the string: ascending, and a multiple of 8 */
    u32 *count; /* each word's, in the rows just swept */
    u32 *at;    /* each word's heights, in bytes from the start of a row */
    u64 *spare_mask, *spare_key;
    size_t words, word_room;
    Avalanche *avalanche;
    Change *change; /* for each avalanche; 0 between steps */
    u32 *number;    /* room to renumber them */
    size_t avalanches, avalanche_room;
    Awkward *awkward;
    size_t awkwards;
    Extent *extents; /* by drive, or NULL. With them, a count has a byte for each of the rows just swept */
    u8 *landed;      /* a row's grains by column, for the spread of an avalanche that wraps; 0 between rows */
    Generator *own;  /* or NULL. With it there is no lattice, and each avalanche has a pile of its own */
    int verify;      /* whether such piles are toppled site by site as well */
    u32 height, row, read; /* rows: of the pile, that it has passed, and that it has passed in whole steps */
} Front;

typedef struct {
    double moments[ORDERS];
    int64_t histogram[BINS];
} SizeSums;

/* What is measured at one depth. */
typedef struct {
    SizeSums ended; /* avalanches that died since the depth before */
    SizeSums going; /* avalanches alive at this depth, with their sizes so far */
    int64_t wrapped, survival, flux;
    double flux_squared;
} DepthSums;

/* One avalanche over some rows. The middle of the stage is `ahead` rows past their start. */
typedef struct {
    int64_t size, flux, growth, next_flux, spread, rows;
    double ahead, girth, next_girth;
} Step;

/* What the hedge supposes of an avalanche whose flux is in one bin. wander.py says why. */
typedef struct {
    double middle;         /* of the bin */
    double variance;       /* of the flux in a row, at the typical girth */
    double typical, power; /* that girth over flux^4, and the power of the flux that it grows with */
    double gain, fading;   /* the share that an excess of girth adds to the variance, and that it loses in a row */
} Level;

/* For each power, a number for each of the surprises that `add_surprises` lists. */
enum { SURPRISES = 8 };
typedef struct {
    double of[HEDGED_ORDERS][SURPRISES];
} Terms;

/* The controls of a batch. */
typedef struct {
    u32 piles, bins;
    const u32 *steps;    /* the rows of a step, in each octave of rows: a power of two that divides its first row */
    const u32 *heights;  /* of each measured pile */
    const Terms *table;  /* [bin of the rows left][bin of the flux] */
    const Level *levels; /* [bin of the flux] */
    double per_spread;   /* 1 / K^2 */
    double metric[3];    /* a squared distance has these times x^2, x y and y^2. With zeros, no girth is read */
    double siblings;     /* 1 / K if the grains of a toppling choose at random, and otherwise 0 */
    Terms *surprises;    /* [bin of the flux]: of this stage */
    double *controls;    /* [pile][order - 1] */
    double *wander;      /* over all steps: the sum of the squares of the flux's changes, and that of their variances */
} Hedge;

struct Sampler; /* direct.h */
struct Pile;    /* pile.h */

/* The functions that are compiled once for each instruction set. Those that return int give -1 when
 * memory runs out, and `descend` gives 1 when it fails to verify. */
typedef struct {
    const char *name;
    void (*draw_words)(Generator *, u32 *out, size_t n);
    void (*draw_columns)(Generator *, u32 width, u32 *out, size_t n, int64_t *counts);
    void (*draw_rows)(Generator *, const Shape *, u8 *rows, size_t n);
    int (*start)(Front *, const Shape *, u8 *top, const u32 *columns, size_t n, u32 first_drive, Hedge *);
    int (*descend)(Front *, const Shape *, u8 *rows, u32 n, DepthSums *, Hedge *);
    void (*measure)(Front *, DepthSums *, int bottom, int64_t *sizes);
    int (*sample)(struct Sampler *, int64_t work);
    int (*drive_pile)(struct Pile *, int64_t work);
} Path;

/* paths.c: the paths that this processor can run, fastest first, then NULL. */
const Path *usable_path(int index);

/* rows.c */
void shape_init(Shape *, const int *weights, int taps, u32 width);
void unpack_row(const Shape *, const u8 *row, u8 *heights);
void pack_row(const Shape *, const u8 *heights, u8 *row);

/* relax.c */
int relax_rows(const Shape *, u8 *rows, size_t n, u64 *grains, int64_t *flux);
u64 topple_plainly(const Shape *, u64 above, u64 left, const u8 *heights, size_t plane_bytes, u64 *spread);

/* values.c */
int fill_values(Terms *table, u32 times, u32 bins, const Level *);

/* trace.c */
int trace_avalanche(const Shape *, u8 *rows, u32 height, u32 column, u8 *cluster);

/* front.c. byte_powers[j][bits] is what byte j of a word adds to `squares`, and above CUBES_SHIFT to `cubes`. */
enum { CUBES_SHIFT = 13 };
extern u32 byte_powers[8][256];
int front_reserve(Front *, size_t words, size_t avalanches);
int front_append(Front *, const Front *more);
void front_clear(Front *);
void front_free(Front *);

/* seam.c */
size_t place_on_seam(Front *, const Shape *, size_t word);
void swap_overhang(const Shape *, u8 *row, u32 rows, u32 overhang);
int sweep_sites(Front *, const Shape *, size_t first, size_t end, u8 *row, int shift, int hedged);

/* Words before and after a front's list that the sweep may touch. */
enum { MARGIN = 32 };

INLINE u32 owner(u64 key) { return key >> 32; }
INLINE u32 column(u64 key) { return (u32)key; }

/* All ones if the word ends in a 1: the value of the unlisted bits after it. */
INLINE u64 fill_after(u64 mask) { return (u64)((int64_t)mask >> 63); }

/* The unlisted 1s between word i and the next. */
INLINE u32 unlisted_ones(const u64 *mask, const u64 *key, size_t i) {
    return (key[i + 1] - key[i] - 64) & fill_after(mask[i]);
}

/* Whole numbers below 32 have a bin each, and greater ones 16 bins an octave. */
INLINE u32 bin_of(u32 number) {
    const u32 shift = 27 - __builtin_clz(number | 16);
    return 16 * shift + (number >> shift);
}

INLINE u32 bin_start(u32 bin) { return bin < 16 ? bin : (16 + bin % 16) << (bin / 16 - 1); }

/* The middle of the whole numbers in a bin. */
INLINE double bin_middle(u32 bin) { return (bin_start(bin) + bin_start(bin + 1) - 1) / 2.0; }

INLINE u64 load_word(const void *from) {
    u64 word;
    memcpy(&word, from, sizeof word);
    return word;
}

INLINE void store_word(void *to, u64 word) { memcpy(to, &word, sizeof word); }

/* Sets from[j] to who toppled j columns to the left, and `all` to who gets K grains. Returns who gets any. */
INLINE u64 parents(const Shape *shape, u64 above, u64 left, u64 *from, u64 *all) {
    u64 any = *all = from[0] = above;
    for (int j = 1; j < shape->taps; j++) from[j] = above << j | left >> (64 - j), any |= from[j], *all &= from[j];
    return any;
}

INLINE u32 grains_at(const Shape *shape, const u64 *from, u32 bit) {
    u32 grains = 0;
    for (int j = 0; j < shape->taps; j++) grains += (from[j] >> bit & 1) * shape->weights[j];
    return grains;
}

INLINE u32 cell_offset(int planes, u32 x) { return x / 8 * (planes == 1 ? 1 : 2); }

/* Adds at most K grains to one site, and returns whether it toppled. */
INLINE u32 add_grains(const Shape *shape, int planes, u8 *row, u32 x, u32 grains) {
    u8 *cell = row + cell_offset(planes, x);
    u32 bytes = planes == 1 ? *cell : *(u16 *)cell;
    if (planes == 4) bytes |= (u32) * (u16 *)(cell + shape->upper) << 16;
    /* The multiplications gather bit 0 of four bytes into four bits, and spread them again. */
    u32 before = (bytes >> x % 8 & 0x01010101) * 0x10204080 >> 28;
    u32 fell = before + grains >= (u32)shape->K;
    u32 after = before + grains - (shape->K & -fell);
    bytes ^= ((before ^ after) * 0x00204081 & 0x01010101) << x % 8;
    if (planes == 1) *cell = bytes;
    else *(u16 *)cell = bytes;
    if (planes == 4) *(u16 *)(cell + shape->upper) = bytes >> 16;
    return fell;
}

#endif

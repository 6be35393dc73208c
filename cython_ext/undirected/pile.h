/* An undirected pile in a box, between two steps. In a step, every site that is unstable topples once. */
#ifndef DASP_PILE_H
#define DASP_PILE_H

#include "base.h"

typedef enum { MANNA, OSLO, BTW } Model;

typedef struct {
    double size, duration, area;
} Outcome;

/* A line is kept in bit planes, with a bit for each site, and this many empty words after the last. */
enum { PADDING_WORDS = 8 };

/* A stable site has the height ODD + 2 PAIRS, and PAIRS is 0 but in Oslo. A site that topples in this step has
 * already lost its two grains: they are in FALL for Oslo, and in SPLIT, LEFT or RIGHT for Manna. */
enum { ODD, PAIRS, FALL, SEEN, INSIDE, LAST, OSLO_PLANES };
enum { SPLIT = FALL, LEFT = LAST, RIGHT, PAIRS_2, PAIRS_4, PAIRS_8, MANNA_PLANES };

typedef struct Pile {
    Model model;
    u32 dimension, L;
    Generator *generator;

    /* Random words are drawn in whole turns of the generator, and `used` of `drawn` bytes are gone. */
    u32 *noise;
    u32 used, drawn;

    /* The drives that are asked for, and their outcomes. Sites are numbered without the shell. */
    const u32 *sites;
    Outcome *outcomes;
    size_t drives, done;
    u64 size, duration, area; /* of drive number `done`, so far */
    u32 active;               /* its sites that topple in this step; 0 between drives */
    int overflow;

    u64 *planes; /* of a line: [plane][stride] */
    size_t stride;
    u32 first, end, least, most; /* words: those that are swept, and all that have been */
    u32 band;                    /* the steps for which those are enough */

    /* A box has a shell of sinks. A cell holds its height less the threshold, modulo 2^16, so that a grain which
     * makes it unstable makes a carry. A sink counts up from 0, and is drained long before it could carry. */
    uint16_t *cells;
    u8 *seen, epoch; /* the avalanche in which each cell last toppled, and the number of this one */
    size_t cell_count;
    u32 *now, *next; /* the cells that topple in this step, and room for those of the next */
    u32 steps_since_drain : 14;
    int32_t steps[256][4]; /* for a random byte: 0, and then where the two grains of a Manna site go */
} Pile;

/* pile.c */
void pile_init(Pile *);
void drain_sinks(Pile *);
int draw_recurrent(Pile *, int64_t work);

/* What is drawn at once for a step that takes n words of 64 bits: enough for a few such steps. */
INLINE u32 noise_bytes(u32 n) { return 4 * MT_WORDS * (1 + 8 * n / MT_WORDS); }

INLINE u32 cell_of(const Pile *p, u32 site) {
    u32 cell = 0;
    for (u32 axis = 0, stride = 1; axis < p->dimension; axis++, stride *= p->L + 2, site /= p->L)
        cell += (site % p->L + 1) * stride;
    return cell;
}

#endif

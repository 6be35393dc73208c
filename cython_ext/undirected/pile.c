/* What an undirected pile needs seldom: setting up, draining its sinks, and a stationary state of BTW. */
#include "pile.h"

#include "generator.h"

/* From a cell to its neighbour on this side. Sides 2a and 2a + 1 are the two ways along axis a. */
static ptrdiff_t step_to(const Pile *p, u32 side) {
    const ptrdiff_t row = p->L + 2, stride = side < 2 ? 1 : side < 4 ? row : row * row;
    return side % 2 ? stride : -stride;
}

void pile_init(Pile *p) {
    const u32 sides = 2 * p->dimension;
    for (u32 byte = 0; byte < 256; byte++)
        p->steps[byte][1] = step_to(p, byte % sides), p->steps[byte][2] = step_to(p, byte / sides % sides);
}

void drain_sinks(Pile *p) {
    const size_t side = p->L + 2, rows = p->cell_count / side;
    for (size_t row = 0; row < rows; row++) {
        uint16_t *cells = p->cells + row * side;
        const int inner = row % side - 1 < p->L && (p->dimension == 2 || row / side - 1 < p->L);
        if (inner) cells[0] = cells[side - 1] = 0;
        else memset(cells, 0, side * sizeof *cells);
    }
}

/* Gives a BTW pile heights from its stationary state, in which all recurrent ones are equally likely.
 *
 * Wilson's algorithm draws a uniform tree that spans the sites from the sinks: a walk from each site in turn
 * joins the tree, and following the side by which it last left each site erases its loops. The burning bijection
 * (Majumdar and Dhar, Physica A 185, 129, 1992) then makes a site burn at its depth in the tree.
 *
 * Returns whether it is done, after about this much work. The lists lend their room. */
int draw_recurrent(Pile *p, int64_t work) {
    const u32 sides = 2 * p->dimension, sites = p->dimension == 2 ? p->L * p->L : p->L * p->L * p->L;
    const u32 limit = rejection_limit(sides), OUTSIDE_TREE = -1;
    u32 *depth = p->now;
    u8 *parent = p->seen;
    if (!p->done) {
        memset(depth, 0, p->cell_count * sizeof *depth);
        for (u32 site = 0; site < sites; site++) depth[cell_of(p, site)] = OUTSIDE_TREE;
    }
    for (; p->done < sites; p->done++) {
        if (work < 0) return 0;
        const size_t start = cell_of(p, p->done);
        size_t x, length = 0;
        for (x = start; depth[x] == OUTSIDE_TREE; work--) {
            const u64 product = (u64)draw_word(p->generator) * sides;
            if ((u32)product >= limit) parent[x] = product >> 32, x += step_to(p, parent[x]);
        }
        for (x = start; depth[x] == OUTSIDE_TREE; x += step_to(p, parent[x])) length++;
        length += depth[x];
        for (x = start; depth[x] == OUTSIDE_TREE; x += step_to(p, parent[x])) depth[x] = length--;
    }
    for (u32 site = 0; site < sites; site++) {
        /* Its unburnt neighbours, and the place of its parent among those that burnt just before it. */
        const size_t x = cell_of(p, site);
        u32 height = 0;
        for (u32 side = 0; side < sides; side++) {
            const u32 other = depth[x + step_to(p, side)];
            height += other >= depth[x] || (other == depth[x] - 1 && side < parent[x]);
        }
        p->cells[x] = height - sides;
    }
    memset(p->seen, 0, p->cell_count);
    return 1;
}

/* One drive, site by site, for those who want to see the avalanche. */
#include "kernel.h"

/* Sets cluster[t * width + x], zero before, to 1 for each site that topples. Here x is not sheared.
 * Returns whether the avalanche wrapped. */
int trace_avalanche(const Shape *shape, u8 *row, u32 height, u32 column, u8 *cluster) {
    const int64_t width = shape->width, centre = (shape->taps - 1) / 2;
    int64_t first = column, last = column; /* the row's topplings, on the cylinder unrolled and sheared */
    if (!(cluster[column] = add_grains(shape, shape->planes, row, column, 1))) return 0;
    int wrapped = 0;
    for (int64_t t = 1; t < height && first <= last; t++) {
        const u8 *above = cluster;
        cluster += width, row += shape->stride;
        const int64_t from = first, reach = last - first + shape->taps, back = width - t * centre % width;
        first = INT64_MAX, last = -1, wrapped |= reach > width;
        for (int64_t x = from; x < from + (reach < width ? reach : width); x++) {
            u32 grains = 0;
            for (int j = 0; j < shape->taps; j++)
                grains += shape->weights[j] * above[(x + back + centre + width - j) % width];
            if (!add_grains(shape, shape->planes, row, x % width, grains)) continue;
            cluster[(x + back) % width] = 1;
            first = x < first ? x : first, last = x;
        }
    }
    return wrapped;
}

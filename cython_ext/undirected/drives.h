/* A pile's drives, one after another. */

#include "line.h"
#include "queue.h"

APART int64_t relax_oslo(Pile *p, int64_t work) { return relax_line(p, OSLO, work); }
APART int64_t relax_manna_line(Pile *p, int64_t work) { return relax_line(p, MANNA, work); }
APART int64_t relax_manna_box(Pile *p, int64_t work) { return relax_box(p, 2, work); }
APART int64_t relax_square(Pile *p, int64_t work) { return relax_box(p, 4, work); }
APART int64_t relax_cube(Pile *p, int64_t work) { return relax_box(p, 6, work); }

/* Returns whether all the drives are done. It stops after about this much work, but takes at least one step. */
static int drive_pile(Pile *p, int64_t work) {
    const int line = p->dimension == 1;
    int64_t (*relax)(Pile *, int64_t) = p->model == MANNA ? (line ? relax_manna_line : relax_manna_box)
                                        : line            ? relax_oslo
                                        : p->dimension == 2 ? relax_square
                                                            : relax_cube;
    for (; p->done < p->drives; p->done++) {
        if (!p->active) {
            p->size = p->duration = p->area = 0;
            if (line ? drive_line(p, p->sites[p->done]) : drive_box(p, p->sites[p->done]))
                if (work <= 0) return 0;
        }
        if (p->active && (work = relax(p, work), p->active)) return 0;
        p->outcomes[p->done] = (Outcome){p->size, p->duration, p->area};
    }
    return 1;
}

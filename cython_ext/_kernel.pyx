# cython: language_level=3, boundscheck=False, wraparound=False
"""The kernel's Python face. It checks nothing: the families do."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t


cdef extern from "kernel.h" nogil:
    enum:
        MAX_TAPS
        HEDGED_ORDERS
        SURPRISES

    ctypedef struct Shape:
        uint32_t width
        size_t stride

    ctypedef struct Generator:
        pass

    ctypedef struct CFront "Front":
        size_t words
        size_t avalanches
        uint32_t height
        void *extents
        Generator *own
        bint verify

    ctypedef struct DepthSums:
        pass

    ctypedef struct Terms:
        pass

    ctypedef struct Level:
        pass

    ctypedef struct CHedge "Hedge":
        uint32_t piles, bins
        const uint32_t *steps
        const uint32_t *heights
        const Terms *table
        const Level *levels
        double per_spread, siblings
        double metric[3]
        Terms *surprises
        double *controls
        double *wander

    ctypedef struct Path:
        const char *name
        void (*draw_words)(Generator *, uint32_t *, size_t) noexcept nogil
        void (*draw_columns)(Generator *, uint32_t, uint32_t *, size_t, int64_t *) noexcept nogil
        void (*draw_rows)(Generator *, const Shape *, uint8_t *, size_t) noexcept nogil
        int (*start)(
            CFront *, const Shape *, uint8_t *, const uint32_t *, size_t, uint32_t, CHedge *
        ) noexcept nogil
        int (*descend)(CFront *, const Shape *, uint8_t *, uint32_t, DepthSums *, CHedge *) noexcept nogil
        void (*measure)(CFront *, DepthSums *, bint, int64_t *) noexcept nogil
        int (*sample)(void *, int64_t) noexcept nogil
        int (*drive_pile)(void *, int64_t) noexcept nogil

    const Path *usable_path(int)
    void shape_init(Shape *, const int *, int, uint32_t)
    void pack_row(const Shape *, const uint8_t *, uint8_t *)
    void unpack_row(const Shape *, const uint8_t *, uint8_t *)
    int relax_rows(const Shape *, uint8_t *, size_t, uint64_t *, int64_t *)
    bint trace_avalanche(const Shape *, uint8_t *, uint32_t, uint32_t, uint8_t *)
    uint32_t bin_of(uint32_t)
    int fill_values(Terms *, uint32_t, uint32_t, const Level *)
    double bin_middle(uint32_t)
    int front_append(CFront *, const CFront *)
    void front_clear(CFront *)
    void front_free(CFront *)


DEPTH_SUMS_BYTES = sizeof(DepthSums)


def paths():
    """The names of the paths that this processor can run, fastest first."""
    names = []
    while usable_path(len(names)):
        names.append(usable_path(len(names)).name.decode())
    return tuple(names)


cdef int allocated(int status) except -1 nogil:
    if status:
        with gil:
            raise MemoryError()
    return 0


cdef class Kernel:
    """Operations on packed rows, uint8 [n, stride], for one rule and width. A generator is uint32 [625]."""

    cdef Shape shape
    cdef const Path *path

    def __init__(self, weights, uint32_t width, str path):
        cdef int[MAX_TAPS] taps
        for j, weight in enumerate(weights):
            taps[j] = weight
        shape_init(&self.shape, taps, len(weights), width)
        self.path = usable_path(paths().index(path))

    @property
    def stride(self):
        return self.shape.stride

    def draw_words(self, uint32_t[::1] generator, uint32_t[::1] out):
        with nogil:
            self.path.draw_words(<Generator *> &generator[0], &out[0], out.shape[0])

    def draw_columns(self, uint32_t[::1] generator, uint32_t[::1] out, int64_t[::1] counts):
        with nogil:
            self.path.draw_columns(
                <Generator *> &generator[0], self.shape.width, &out[0], out.shape[0], &counts[0]
            )

    def draw_rows(self, uint32_t[::1] generator, uint8_t[:, ::1] rows):
        with nogil:
            self.path.draw_rows(<Generator *> &generator[0], &self.shape, &rows[0, 0], rows.shape[0])

    def pack(self, const uint8_t[:, ::1] heights, uint8_t[:, ::1] rows):
        """`heights` is sheared, and as wide as the lattice rounded up to 8."""
        cdef Py_ssize_t t
        for t in range(rows.shape[0]):
            pack_row(&self.shape, &heights[t, 0], &rows[t, 0])

    def unpack(self, const uint8_t[:, ::1] rows, uint8_t[:, ::1] heights):
        cdef Py_ssize_t t
        for t in range(rows.shape[0]):
            unpack_row(&self.shape, &rows[t, 0], &heights[t, 0])

    def relax(self, uint8_t[:, ::1] rows, int64_t[::1] grains, int64_t[::1] flux):
        with nogil:
            allocated(relax_rows(&self.shape, &rows[0, 0], rows.shape[0], <uint64_t *> &grains[0], &flux[0]))

    def trace(self, uint8_t[:, ::1] rows, uint32_t column, uint8_t[:, ::1] cluster):
        """Returns whether the avalanche wrapped."""
        cdef bint wrapped
        with nogil:
            wrapped = trace_avalanche(&self.shape, &rows[0, 0], rows.shape[0], column, &cluster[0, 0])
        return wrapped


def bin_number(uint32_t number):
    return bin_of(number)


def middle_of_bin(uint32_t number):
    return bin_middle(number)


def fill_table(double[:, :, :, ::1] table, const double[:, ::1] levels):
    with nogil:
        allocated(fill_values(
            <Terms *> &table[0, 0, 0, 0], table.shape[0], table.shape[1], <const Level *> &levels[0, 0]
        ))


cdef class Hedge:
    """Adds up a chunk's `controls`, [height, order - 1], and `wander`. It has room for so many `stages`."""

    cdef CHedge hedge
    cdef object kept
    cdef readonly object controls, wander

    def __init__(
        self,
        const double[:, :, :, ::1] table,
        const double[:, ::1] levels,
        const uint32_t[::1] heights,
        const uint32_t[::1] steps,
        double K,
        bint stochastic,
        metric,
        stages,
    ):
        self.controls, self.wander = np.zeros((heights.shape[0], HEDGED_ORDERS)), np.zeros(2)
        cdef double[:, ::1] controls = self.controls
        cdef double[::1] surprises = np.zeros(stages * table.shape[1] * HEDGED_ORDERS * SURPRISES + 8)
        surprises = surprises[-<size_t> &surprises[0] % 64 // 8 :]  # from the start of a cache line
        cdef double[::1] wander = self.wander
        self.kept = table, heights, levels, steps, surprises
        self.hedge.steps, self.hedge.levels = &steps[0], <const Level *> &levels[0, 0]
        self.hedge.per_spread, self.hedge.siblings, self.hedge.metric = 1 / (K * K), stochastic / K, metric
        self.hedge.piles, self.hedge.heights = heights.shape[0], &heights[0]
        self.hedge.bins, self.hedge.table = table.shape[1], <const Terms *> &table[0, 0, 0, 0]
        self.hedge.surprises, self.hedge.controls = <Terms *> &surprises[0], &controls[0, 0]
        self.hedge.wander = &wander[0]


cdef class Front:
    """The live avalanches of a batch of drives. `sums` is the bytes of one DepthSums."""

    cdef CFront front
    cdef Kernel kernel
    cdef Hedge hedge

    def reset(self, Kernel kernel not None, uint32_t height, Hedge hedge, uint32_t[:, ::1] extents):
        """Empty it for a batch, and keep its memory. `extents` must live as long as the batch."""
        self.front.extents = NULL if extents is None else &extents[0, 0]
        self.kernel, self.front.height, self.hedge = kernel, height, hedge
        front_clear(&self.front)

    def __dealloc__(self):
        front_free(&self.front)

    cdef CHedge *controls(self) noexcept nogil:
        return NULL if self.hedge is None else &self.hedge.hedge

    @property
    def words(self):
        return self.front.words

    def start(self, uint8_t[::1] top, const uint32_t[::1] columns, uint32_t first_drive):
        with nogil:
            allocated(self.kernel.path.start(
                &self.front, &self.kernel.shape, &top[0], &columns[0], columns.shape[0], first_drive,
                self.controls(),
            ))

    def descend(self, uint8_t[:, ::1] rows, uint8_t[::1] sums):
        with nogil:
            allocated(self.kernel.path.descend(
                &self.front, &self.kernel.shape, &rows[0, 0], rows.shape[0], <DepthSums *> &sums[0],
                self.controls(),
            ))

    def descend_own(self, uint32_t[::1] generator, uint32_t rows, bint verify):
        """Take each avalanche down a pile of its own. Returns False if that failed to verify."""
        cdef int status
        self.front.own, self.front.verify = <Generator *> &generator[0], verify
        with nogil:
            status = self.kernel.path.descend(
                &self.front, &self.kernel.shape, NULL, rows, NULL, self.controls()
            )
            self.front.own = NULL
            allocated(status < 0)
        return status == 0

    def measure(self, uint8_t[::1] sums, bint bottom, int64_t[::1] sizes):
        cdef int64_t *out = NULL if sizes is None else &sizes[0]
        with nogil:
            self.kernel.path.measure(&self.front, <DepthSums *> &sums[0], bottom, out)

    def append(self, Front more not None):
        allocated(front_append(&self.front, &more.front))


include "common/watch.pxi"
include "directed/sampler.pxi"
include "undirected/pile.pxi"

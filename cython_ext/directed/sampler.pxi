cdef extern from "direct.h" nogil:
    ctypedef struct Buffer:
        void *data

    ctypedef struct Record:
        pass

    ctypedef struct CSampler "Sampler":
        bint boxed
        uint32_t height
        Generator generator
        int64_t x, y
        size_t first, sites, stride
        Buffer times, keys
        uint64_t drives, left, spread
        Record *records
        DepthSums *sums
        CHedge *hedge

    void sampler_init(CSampler *, const int *, const uint64_t *, int, int, bint)
    void sampler_free(CSampler *)


RECORD_BYTES = sizeof(Record)


cdef class Sampler:
    """Independent avalanches from a copy of `generator`. Ask for `sums` or `records`, then `advance`."""

    cdef CSampler sampler
    cdef const Path *path
    cdef object kept

    def __init__(
        self, weights, offsets, int threshold, bint boxed, uint32_t height, uint32_t[::1] generator, str path
    ):
        cdef int[MAX_TAPS] taps
        cdef uint64_t[MAX_TAPS] moves
        for j in range(len(weights)):
            taps[j], moves[j] = weights[j], offsets[j]
        sampler_init(&self.sampler, taps, moves, len(weights), threshold, boxed)
        self.sampler.height, self.sampler.generator = height, (<Generator *> &generator[0])[0]
        self.path = usable_path(paths().index(path))

    def __dealloc__(self):
        sampler_free(&self.sampler)

    def sums(self, uint64_t drives, uint8_t[::1] sums, Hedge hedge not None):
        """`sums` is the bytes of a DepthSums for each measured depth."""
        self.kept = sums, hedge
        self.sampler.drives = self.sampler.left = drives
        self.sampler.records = NULL
        self.sampler.sums, self.sampler.hedge = <DepthSums *> &sums[0], &hedge.hedge

    def records(self, uint8_t[::1] records):
        """`records` is the bytes of a Record for each avalanche."""
        self.kept = records
        self.sampler.drives = self.sampler.left = records.shape[0] // sizeof(Record)
        self.sampler.records, self.sampler.sums, self.sampler.hedge = <Record *> &records[0], NULL, NULL

    def advance(self, int64_t work):
        """Go on for at least a row, and about this many sites. Returns whether all is done."""
        cdef int status
        with nogil:
            status = self.path.sample(&self.sampler, work)
            allocated(status < 0)
        return status == 1

    @property
    def generator(self):
        return np.array(<uint32_t[:625]> <uint32_t *> &self.sampler.generator)

    @property
    def spread(self):
        """Of the rows in this step so far."""
        return self.sampler.spread

    def last_row(self):
        """The last row's sites and topplings. A box gives x + (y << 32) for a site, and a list its key."""
        cdef CSampler *s = &self.sampler
        if not s.sites:
            return np.empty(0, np.uint64), np.empty(0, np.uint16)
        times = np.array(<uint16_t[:s.sites]> (<uint16_t *> s.times.data + s.first))
        if not s.boxed:
            return np.array(<uint64_t[:s.sites]> <uint64_t *> s.keys.data), times
        y, x = np.divmod(np.flatnonzero(times), s.stride)
        return (s.x + x + (s.y + y << 32)).astype(np.uint64), times[times > 0]

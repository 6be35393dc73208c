
cdef extern from "pile.h" nogil:
    enum:
        SPARE_WORDS "PADDING_WORDS"
        ODD, PAIRS, FALL, INSIDE, LAST, LEFT, RIGHT, MANNA_PLANES

    ctypedef struct Pile:
        int model
        uint32_t dimension, L, used, drawn, active
        Generator *generator
        uint32_t *noise
        const uint32_t *sites
        void *outcomes
        size_t drives, done, stride, cell_count
        bint overflow
        uint64_t *planes
        uint16_t *cells
        uint8_t *seen
        uint32_t *now
        uint32_t *next

    uint32_t noise_bytes(uint32_t)
    void pile_init(Pile *)
    int draw_recurrent(Pile *, int64_t)


PLANES = dict(odd=ODD, pairs=PAIRS, fall=FALL, inside=INSIDE, last=LAST, left=LEFT, right=RIGHT)
PLANE_COUNT, PADDING_WORDS = MANNA_PLANES, SPARE_WORDS


cdef class Toppler:
    """An undirected pile, in the arrays that `hold_line` or `hold_box` gives it. pile.h describes them."""

    cdef Pile pile
    cdef const Path *path
    cdef object held, job

    def __init__(self, int model, uint32_t dimension, uint32_t L, uint32_t[::1] generator, str path):
        self.pile.model, self.pile.dimension, self.pile.L = model, dimension, L
        cdef uint32_t[::1] noise = np.zeros(noise_bytes(L // 32 + 2) // 4 + 2 * SPARE_WORDS, np.uint32)
        self.pile.generator, self.pile.noise = <Generator *> &generator[0], &noise[0]
        self.held = [generator, noise]
        self.path = usable_path(paths().index(path))
        pile_init(&self.pile)

    def hold_line(self, uint64_t[:, ::1] planes):
        self.held.append(planes)
        self.pile.planes, self.pile.stride = &planes[0, 0], planes.shape[1]

    def hold_box(self, uint16_t[::1] cells, uint8_t[::1] seen, uint32_t[:, ::1] lists):
        self.held += [cells, seen, lists]
        self.pile.cells, self.pile.seen, self.pile.cell_count = &cells[0], &seen[0], cells.shape[0]
        self.pile.now, self.pile.next = &lists[0, 0], &lists[1, 0]

    def draw_recurrent(self, int64_t work):
        """Whether it is done."""
        return bool(draw_recurrent(&self.pile, work))

    def drop_noise(self):
        """Forget the words that were drawn and not used, so that the generator is all there is to save."""
        self.pile.used = self.pile.drawn = 0

    def begin(self, const uint32_t[::1] sites, double[:, ::1] outcomes):
        """The next drives, and room for the size, duration and area of each."""
        self.job = sites, outcomes
        self.pile.sites, self.pile.outcomes = &sites[0], <void *> &outcomes[0, 0]
        self.pile.drives, self.pile.done = sites.shape[0], 0

    def advance(self, int64_t work):
        """Whether they are done. With no work, it returns before each step."""
        cdef bint done
        with nogil:
            done = self.path.drive_pile(&self.pile, work)
        if self.pile.overflow:
            raise OverflowError("a site of a Manna line has reached 32 grains, more than the kernel holds")
        return done

    def toppling_cells(self):
        """Those of a box that topple in the next step."""
        return np.array(<uint32_t[:self.pile.active]> self.pile.now)

"""Streams of avalanches as sums, in memory that does not grow."""

from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np

from dasp.core.adding import PIECE, add_to_histogram, power_sums, powers, sizes_by_duration
from dasp.core.sums import OCTAVES, ORDERS, SIZE_EDGES

from ...measured import Floats, Integers

MAX_CHUNKS = 8192
BLOCKS = 64  # at most, of the sizes by duration
OPENING = 1000  # so many first sizes are kept, by which a copy of a list is known
WINDOW, DISTINCT = 48, 12  # so many successive sizes, with so many values, do not come again by chance
COMMON, MOST_COMMON = 5, 1_000_000  # a size that is counted so often shows whether its histogram has gaps


class Chunks:
    """Sums over successive chunks of `length` avalanches, which doubles whenever the chunks become too
    many."""

    def __init__(self, most: int, *shape: int) -> None:
        self.count, self.length, self._sums = 0, 1, np.zeros((most, *shape))

    def chunks(self, length: int) -> tuple[Floats, Floats]:
        """Counts and sums of chunks of this length, a multiple of its own. The last takes the rest."""
        starts = np.arange(max(1, self.count // length))
        counts = np.diff(np.append(starts * length, self.count)).astype(float)
        return counts, np.add.reduceat(self._sums, starts * (length // self.length))

    def _add(self, count: int, summed: Callable[[slice, Integers], Floats]) -> None:
        """`summed` gives those of some of the new avalanches, for the chunks that begin at these places in
        them."""
        while self.count + count > self.length * len(self._sums):
            half = len(self._sums) // 2
            self._sums[:half] = self._sums[::2] + self._sums[1::2]
            self._sums[half:] = 0
            self.length *= 2
        for start in range(0, count, PIECE):
            (first, filled), size = divmod(self.count, self.length), min(PIECE, count - start)
            starts = np.maximum(np.arange(-filled, size, self.length), 0)
            self._sums[first : first + len(starts)] += summed(slice(start, start + size), starts)
            self.count += size


class SizeSums(Chunks):
    """Σ sⁿ for the whole orders and then the `fractional` ones; likewise for any other observable."""

    def __init__(self, max_chunks: int = MAX_CHUNKS, fractional: Sequence[float] = ()) -> None:
        super().__init__(max_chunks, ORDERS + len(fractional))
        self.fractional, self.zeros, self.last = fractional, 0, 0.0
        self.histogram, self.opening = np.zeros(len(SIZE_EDGES) - 1, np.int64), np.zeros(0)

    def add(self, sizes: Floats) -> None:
        """Sizes from 0 to below 2^53, in the order of time."""

        def summed(part: slice, starts: Integers) -> Floats:
            add_to_histogram(self.histogram, piece := np.ascontiguousarray(sizes[part], np.float64))
            self.zeros += int(np.count_nonzero(piece == 0))
            return power_sums(piece, starts, self.fractional)

        if len(self.opening) < OPENING:
            self.opening = np.concatenate([self.opening, sizes[: OPENING - len(self.opening)]])
        self._add(len(sizes), summed)
        self.last = sizes[-1]


class DurationSums(Chunks):
    """The avalanches and the sum of their sizes, by octave of the duration."""

    def __init__(self) -> None:
        super().__init__(BLOCKS, OCTAVES, 2)

    def add(self, sizes: Floats, durations: Floats) -> None:
        def summed(part: slice, starts: Integers) -> Floats:
            rows = (
                np.repeat(np.arange(len(starts)), np.diff([*starts, part.stop - part.start]))
                if len(starts) > 1
                else 0
            )
            return sizes_by_duration(sizes[part], durations[part], rows, len(starts))

        self._add(len(sizes), summed)


class CountedSums:
    """Of a histogram: Σ sⁿ, and Σ sⁿsᵐ, which gives the covariance of independent avalanches."""

    def __init__(self, fractional: Sequence[float] = ()) -> None:
        self.fractional, self.count, self.zeros = fractional, 0, 0
        self.histogram = np.zeros(len(SIZE_EDGES) - 1, np.int64)
        self.sums, self.products = np.zeros(orders := ORDERS + len(fractional)), np.zeros((orders, orders))
        self._sizes: list[Floats] = []

    @np.errstate(over="ignore", invalid="ignore")  # the highest orders of huge sizes then have no error
    def add(self, sizes: Floats, counts: Floats) -> None:
        table = np.array([power.copy() for power in powers(sizes, self.fractional)])
        self.sums += table @ counts
        self.products += (table * counts) @ table.T
        np.add.at(
            self.histogram, np.searchsorted(SIZE_EDGES[:-1], sizes, side="right") - 1, counts.astype(np.int64)
        )
        self.count, self.zeros = self.count + int(counts.sum()), self.zeros + int(counts[sizes == 0].sum())
        if sum(map(len, self._sizes)) < MOST_COMMON:
            self._sizes.append(np.array([sizes, counts]).T)

    @property
    def is_binned(self) -> bool:
        """Whether its common sizes are mostly more than 1 apart, in steps that are even or grow, but for
        rounding."""
        sizes, places = np.unique((rows := np.concatenate(self._sizes))[:, 0], return_inverse=True)
        common = np.bincount(places, rows[:, 1], len(sizes)) >= COMMON
        steps = np.diff(sizes)[common[1:] & common[:-1]]
        return len(steps) > 2 and bool(np.mean(steps > 1) > 0.5 and np.mean(np.diff(steps) >= -1) > 0.9)


class Repeat:
    """Finds where a list begins again with the same sizes: `start` is the index of that avalanche."""

    def __init__(self) -> None:
        self.start: int | None = None
        self._seen, self._tail, self._window, self._at = 0, np.zeros(0), np.zeros(0), 0

    def add(self, sizes: Floats) -> None:
        if self.start is not None:
            return
        data, base = np.concatenate([self._tail, sizes]), self._seen - len(self._tail)
        self._seen, self._tail = self._seen + len(sizes), data[1 - WINDOW :].copy()
        if not len(self._window):
            windows = data[: min(len(data) // WINDOW, 256) * WINDOW].reshape(-1, WINDOW)
            for index in np.flatnonzero(np.count_nonzero(np.diff(np.sort(windows)), axis=1) >= DISTINCT)[:1]:
                self._window, self._at = windows[index].copy(), base + WINDOW * int(index)
        if len(window := self._window) and len(data) >= WINDOW:
            rare = int(window.argmax())
            places = np.flatnonzero(data[rare : len(data) - WINDOW + rare + 1] == window[rare])
            for offset in range(WINDOW):
                if not len(places := places[data[places + offset] == window[offset]]):
                    break
            self.start = next(
                (int(place) + base - self._at for place in places if place + base > self._at), None
            )


class Lines:
    """Where in its file each avalanche of a stream stands, to within the few lines among them that are no
    rows."""

    def __init__(self) -> None:
        self._starts, self._lines = [0], [0]

    def add(self, count: int, line: int) -> None:
        self._lines[-1:] = line, 0
        self._starts.append(self._starts[-1] + count)

    def of(self, index: int) -> int:
        place = bisect_right(self._starts, index) - 1
        return type(line := self._lines[place])(line + index - self._starts[place])

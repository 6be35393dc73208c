"""A stream of avalanche sizes as sums over chunks, in memory that does not grow."""

import numpy as np

from dasp.core.adding import PIECE, add_to_histogram, power_sums
from dasp.core.sums import ORDERS, SIZE_EDGES

from ...results import Floats

MAX_CHUNKS = 8192
OPENING = 1000  # so many first sizes are kept, by which a copy of a list is known


class SizeSums:
    """Σ sⁿ over successive chunks of `length` sizes, which doubles whenever the chunks become too many."""

    def __init__(self, max_chunks: int = MAX_CHUNKS) -> None:
        self.count, self.zeros, self.length = 0, 0, 1
        self.histogram = np.zeros(len(SIZE_EDGES) - 1, np.int64)
        self.opening = np.zeros(0)
        self._sums = np.zeros((max_chunks, ORDERS))

    def add(self, sizes: Floats) -> None:
        """Sizes from 0 to below 2^53, in the order of time."""
        if len(self.opening) < OPENING:
            self.opening = np.concatenate([self.opening, sizes[: OPENING - len(self.opening)]])
        while self.count + len(sizes) > self.length * len(self._sums):
            half = len(self._sums) // 2
            self._sums[:half] = self._sums[::2] + self._sums[1::2]
            self._sums[half:] = 0
            self.length *= 2
        for start in range(0, len(sizes), PIECE):
            self._add_piece(np.ascontiguousarray(sizes[start : start + PIECE], np.float64))

    def chunks(self, length: int) -> tuple[Floats, Floats]:
        """Counts and sums of chunks of this length, a multiple of its own. The last takes the rest."""
        starts = np.arange(max(1, self.count // length))
        counts = np.diff(np.append(starts * length, self.count)).astype(float)
        return counts, np.add.reduceat(self._sums, starts * (length // self.length))

    def _add_piece(self, sizes: Floats) -> None:
        first, filled = divmod(self.count, self.length)
        starts = np.maximum(np.arange(-filled, len(sizes), self.length), 0)
        self._sums[first : first + len(starts)] += power_sums(sizes, starts)
        add_to_histogram(self.histogram, sizes)
        self.zeros += len(sizes) - int(np.count_nonzero(sizes))
        self.count += len(sizes)

"""The lattice kernel with no lattice to keep: each drive meets a stationary pile of its own. See own.h.

The kernel deals the heights by a word's place in its front. So the numbers depend on the sizes of batches,
slices and slabs, and on the hedge's steps: all are part of the stream version.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from dasp import _kernel
from dasp.core import streams
from dasp.core.exceptions import VerificationError

from .batch import SLICE, TOP_ROWS, Batch, Slab, Stopped, add_sums
from .direct_engine import DirectEngine

BATCH = 1 << 20
SLAB_ROWS = 128


class IndependentBatch(Batch):
    def __init__(
        self, engine: "IndependentEngine", generator: NDArray[np.uint32], hedge: _kernel.Hedge
    ) -> None:
        p = engine.parameters
        self._kernel = _kernel.Kernel(p.rule.weights, SLICE, engine.kernel)  # a top site for each of a slice
        self._top = np.zeros((1, self._kernel.stride), np.uint8)
        self._generator, self._verify = generator, engine.verify
        super().__init__(self._kernel, p.depths, hedge=hedge)

    def _start(self, front: _kernel.Front, top: Slab, columns: NDArray[np.uint32]) -> None:
        self._kernel.draw_rows(self._generator, self._top)
        super()._start(front, self._top, columns)

    def _descend(self, front: _kernel.Front, rows: Slab, index: int) -> None:
        if not front.descend_own(self._generator, len(rows), self._verify):
            raise VerificationError(
                f"the kernel and the loop over single sites disagree in the rows {rows[0]} to {rows[-1]}"
            )


@dataclass(frozen=True)
class IndependentEngine(DirectEngine):
    verify: bool = False
    purpose = streams.HEIGHTS

    @property
    def memory_needed(self) -> int:
        """The hedge's table, and a batch's front below the top slab."""
        return (16 << 20) + 48 * min(self.parameters.chunk_size, BATCH) // self.parameters.rule.K

    def sample(
        self,
        generator: NDArray[np.uint32],
        sums: NDArray[np.void],
        controls: _kernel.Hedge,
        stop: Callable[[], bool],
    ) -> bool:
        p, columns = self.parameters, np.arange(SLICE, dtype=np.uint32)
        rows = range(p.height)

        def until_stopped(starts: range) -> Iterator[int]:
            for start in starts:
                if stop():
                    raise Stopped
                yield start

        try:
            for done in range(0, p.chunk_size, BATCH):
                batch, drives = IndependentBatch(self, generator, controls), min(BATCH, p.chunk_size - done)
                below = (rows[t : t + SLAB_ROWS] for t in until_stopped(rows[TOP_ROWS::SLAB_ROWS]))
                slices = (columns[: drives - first] for first in until_stopped(range(0, drives, SLICE)))
                batch.run(slices, chain([rows[:TOP_ROWS]], below))
                add_sums(sums, batch.sums)
        except Stopped:
            return False
        return True

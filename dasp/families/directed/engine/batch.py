"""A batch of drives on its way down the lattice, which it meets one slab of packed rows at a time."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dasp import _kernel
from dasp.core.parameters import LEAST_HEIGHT
from dasp.core.sums import HEDGED_ORDERS, ORDERS, SIZE_EDGES, Tally

Rows = NDArray[np.uint8]
Slab = Any  # packed rows; or just a range of them, where each drive has a pile of its own

# Most avalanches die in the top slab, so drives cross it in slices that fit the processor's cache.
SLICE = 1 << 14
TOP_ROWS = 32
SLAB_BYTES = 1 << 18

_SIZE_SUMS = np.dtype([("moments", np.float64, ORDERS), ("histogram", np.int64, len(SIZE_EDGES) - 1)])
# DepthSums of kernel.h
DEPTH_SUMS = np.dtype(
    [
        ("ended", _SIZE_SUMS),
        ("going", _SIZE_SUMS),
        ("wrapped", np.int64),
        ("survival", np.int64),
        ("flux", np.int64),
        ("flux_squared", np.float64),
    ]
)

# Growing a front anew for each batch would cost shallow piles a tenth of their time, in page faults.
_spare_fronts: list[tuple[_kernel.Front, _kernel.Front]] = []


class Stopped(Exception):
    """Raised by the source of a batch's drives or slabs, to leave it."""


def slab_rows(stride: int) -> int:
    return TOP_ROWS * max(1, SLAB_BYTES // (TOP_ROWS * stride))


def slabs(height: int, stride: int) -> Iterator[slice]:
    """The rows of each slab, from the top down."""
    yield slice(0, min(TOP_ROWS, height))
    step = slab_rows(stride)
    for first in range(TOP_ROWS, height, step):
        yield slice(first, min(first + step, height))


class Batch:
    """`sums` has a DEPTH_SUMS for each of the `depths`.

    If given, `sizes` receives each drive's size, and `extents` its duration and peak flux below the top row.
    """

    def __init__(
        self,
        kernel: _kernel.Kernel,
        depths: Sequence[int],
        sizes: NDArray[np.int64] | None = None,
        hedge: _kernel.Hedge | None = None,
        extents: NDArray[np.uint32] | None = None,
    ) -> None:
        self.sums = np.zeros(len(depths), DEPTH_SUMS)
        self._depths, self._sizes, self._extents = depths, sizes, extents
        self._sums = self.sums.view(np.uint8).reshape(len(depths), _kernel.DEPTH_SUMS_BYTES)
        try:
            self._front, self._slice = _spare_fronts.pop()
        except IndexError:
            self._front, self._slice = _kernel.Front(), _kernel.Front()
        for front in (self._front, self._slice):
            front.reset(kernel, depths[-1] + 1, hedge, extents)
        self._drives = self._row = 0

    def run(self, slices: Iterable[NDArray[np.uint32]], lattice: Iterator[Slab]) -> None:
        """Drive the columns of each slice in turn. Slabs below the last avalanche are not asked for."""
        top = next(lattice)
        for columns in slices:
            self.enter(top, columns)
        while self._front.words and (rows := next(lattice, None)) is not None:
            self.descend(rows)
        if self._row <= self._depths[-1]:
            self._measure(self._front, bisect_left(self._depths, self._row))
        _spare_fronts.append((self._front, self._slice))

    def enter(self, top: Slab, columns: NDArray[np.uint32]) -> None:
        self._start(self._slice, top, columns)
        self._measure(self._slice, 0)
        self._row = self._sweep(self._slice, top[1:], 1)
        self._front.append(self._slice)
        self._drives += len(columns)

    def descend(self, rows: Slab) -> None:
        self._row = self._sweep(self._front, rows, self._row)

    def _start(self, front: _kernel.Front, top: Slab, columns: NDArray[np.uint32]) -> None:
        front.start(top[0], columns, self._drives)

    def _descend(self, front: _kernel.Front, rows: Slab, index: int) -> None:
        front.descend(rows, self._sums[index])

    def _measure(self, front: _kernel.Front, index: int) -> None:
        bottom = self._depths[index] + 1 >= LEAST_HEIGHT or index == len(self._depths) - 1
        front.measure(self._sums[index], bottom, self._sizes)

    def _sweep(self, front: _kernel.Front, rows: Slab, row: int) -> int:
        while len(rows):
            index = bisect_left(self._depths, row)
            part = rows[: self._depths[index] + 1 - row]
            self._descend(front, part, index)
            rows, row = rows[len(part) :], row + len(part)
            if row > self._depths[index]:
                self._measure(front, index)
        return row


def add_sums(total: NDArray[np.void], more: NDArray[np.void]) -> None:
    if total.dtype.names is None:
        np.add(total, more, out=total)
    for name in total.dtype.names or ():
        add_sums(total[name], more[name])


def tally(
    sums: NDArray[np.void],
    drives: int,
    heights: Iterable[int],
    depths: Sequence[int],
    hedge: _kernel.Hedge | None,
) -> Tally:
    """In the pile of height t + 1, an avalanche has either ended above row t or is cut off there."""
    at = [depths.index(height - 1) for height in heights]
    moments, histogram = (
        (sums["ended"][name].cumsum(axis=0) + sums["going"][name])[at] for name in ("moments", "histogram")
    )
    histogram[:, 0] = drives - sums["survival"][0]
    found = {"moments": moments, "histogram": histogram, "wrapped": sums["wrapped"].cumsum()[at]}
    found["ended"] = sums["ended"]["moments"][:, 0].copy()
    if hedge:
        found["hedged"] = moments[:, :HEDGED_ORDERS].copy()  # order 1 is raw: its hedged mean is an identity
        found["hedged"][:, 1:] -= hedge.controls[:, 1:]
        found["wander"] = hedge.wander
    return found | {name: sums[name].copy() for name in ("survival", "flux", "flux_squared")}

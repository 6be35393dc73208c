"""A lattice to drive by hand."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dasp import _kernel
from dasp.core import kernels, streams
from dasp.core.exceptions import InputError, WrapWarning
from dasp.core.parameters import chosen_seed, measured_depths, whole_number, whole_numbers
from dasp.core.printing import Card, Shown

from ..defaults import safe_width
from ..limits import check_shape
from ..rule import Rule, RuleLike
from .batch import SLICE, TOP_ROWS, Batch
from .sampler import RECORD

_BATCH = 1 << 21


class Lattice(Shown):
    """A pile of L rows on a cylinder of M columns, made from a copy of `heights[t, x]`.

    `rule` is K or a tuple of weights. `kernel` names a path of `dasp.kernels.available()`; all give the same
    sizes and heights, bit for bit, however the drives are split into calls. `wrapped` counts the avalanches
    that went round the cylinder and met themselves; the first of them raises a `WrapWarning`.
    """

    wrapped: int

    def __init__(self, heights: ArrayLike, rule: RuleLike = 3, kernel: str | None = None) -> None:
        rule = Rule.of(rule)
        given = whole_numbers(heights, "heights", rule.K)
        if given.ndim != 2:
            raise InputError(f"heights must be a table [L, M]; got the shape {given.shape}")
        self._allocate(rule, given.shape[0], given.shape[1], kernel)
        sheared = self._byte_rows()
        self._shear(given, sheared, +1)
        self._kernel.pack(sheared, self._rows)

    @classmethod
    def random(
        cls,
        rule: RuleLike = 3,
        height: int = 64,
        width: int = 160,
        seed: int | None = None,
        kernel: str | None = None,
    ) -> Lattice:
        """A lattice from the stationary state: the one that replica 0 of a run with this seed starts from."""
        seed = chosen_seed(seed)
        pile = cls.__new__(cls)
        pile._allocate(Rule.of(rule), whole_number(height, "height"), whole_number(width, "width"), kernel)
        pile._kernel.draw_rows(streams.generator(seed, 0, streams.HEIGHTS), pile._rows)
        return pile

    @property
    def heights(self) -> NDArray[np.uint8]:
        """A read-only copy of the heights, [L, M]."""
        sheared, heights = self._byte_rows(), np.empty((self.height, self.width), np.uint8)
        self._kernel.unpack(self._rows, sheared)
        self._shear(sheared, heights, -1)
        heights.flags.writeable = False
        return heights

    def drive(self, columns: ArrayLike) -> NDArray[np.int64]:
        """Drop a grain on each of these top sites in turn, and return each avalanche's size."""
        return self._drive(whole_numbers(columns, "columns", self.width), None)

    def record(self, columns: ArrayLike) -> NDArray[np.void]:
        """Drive as `drive` does, and return a record for each drive, as `dasp.avalanches` describes them.

        A drive that topples nothing has a record of zeros.
        """
        given = whole_numbers(columns, "columns", self.width)
        records, extents = np.zeros(given.shape, RECORD), np.zeros((given.size, 2), np.uint32)
        records["size"] = self._drive(given, extents)
        top, (rows_below, peak_below) = records["size"] > 0, extents.T.reshape(2, *given.shape)
        records["duration"], records["peak_flux"] = top + rows_below, np.maximum(top, peak_below)
        records["reached_bottom"] = records["duration"] == self.height
        return records

    def trace(self, column: int) -> NDArray[np.bool_]:
        """Drive once, and return who toppled, [L, M]."""
        if not 0 <= (column := whole_number(column, "the column")) < self.width:
            raise InputError(f"the column must be from 0 to {self.width - 1}; got {column}")
        cluster = np.zeros((self.height, self.width), np.uint8)
        self._count_wraps(self._kernel.trace(self._rows, column, cluster), stacklevel=3)
        return cluster.view(np.bool_)

    def copy(self) -> Lattice:
        """A lattice in the same state, to be driven by itself."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _rows=self._rows.copy())
        return twin

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.heights, self.rule), {"wrapped": self.wrapped}

    def __repr__(self) -> str:
        return f"<Lattice {self.rule.label}, L={self.height}, M={self.width}>"

    def __str__(self) -> str:
        return super().__repr__()

    def _card(self) -> Card:
        rows = {"height L": self.height, "width M": self.width, "wrapped avalanches": self.wrapped}
        return Card(f"A lattice of {self.rule.label}", [(name, str(value)) for name, value in rows.items()])

    def _drive(self, columns: NDArray[np.integer], extents: NDArray[np.uint32] | None) -> NDArray[np.int64]:
        order = columns.astype(np.uint32, order="C").reshape(-1)
        sizes, wraps = np.zeros(len(order), np.int64), 0
        for first in range(0, len(order), _BATCH):
            starts = range(first, min(first + _BATCH, len(order)), SLICE)
            part = None if extents is None else extents[first:]
            batch = Batch(self._kernel, measured_depths(self.height), sizes[first:], extents=part)
            batch.run(
                (order[start : start + SLICE] for start in starts),
                iter((self._rows[:TOP_ROWS], self._rows[TOP_ROWS:])),
            )
            wraps += int(batch.sums["wrapped"].sum())
        self._count_wraps(wraps, stacklevel=4)
        return sizes.reshape(columns.shape)

    def _count_wraps(self, wraps: int, stacklevel: int) -> None:
        first, self.wrapped = not self.wrapped, self.wrapped + wraps
        if first and wraps:
            warnings.warn(
                f"avalanches wrapped round this lattice of width {self.width} and met themselves, which "
                f"makes large ones too small; a width of {safe_width(self.rule, self.height)} would "
                "mend it. Its attribute `wrapped` counts them",
                WrapWarning,
                stacklevel=stacklevel,
            )

    def _allocate(self, rule: Rule, height: int, width: int, kernel: str | None) -> None:
        check_shape(rule, height, width)
        self.rule, self.height, self.width, self.wrapped = rule, height, width, 0
        self._kernel = _kernel.Kernel(rule.weights, width, kernels.choose(kernel))
        self._rows = np.zeros((height, self._kernel.stride), np.uint8)

    def _byte_rows(self) -> NDArray[np.uint8]:
        return np.zeros((self.height, -(-self.width // 8) * 8), np.uint8)

    def _shear(self, source: NDArray[np.integer], target: NDArray[np.uint8], sign: int) -> None:
        """The kernel keeps row t turned to the right by t times the rule's centre."""
        width, centre = self.width, self.rule.centre
        for t in range(min(self.height, width)):
            turn = sign * t * centre % width
            target[t::width, turn:width] = source[t::width, : width - turn]
            target[t::width, :turn] = source[t::width, width - turn : width]

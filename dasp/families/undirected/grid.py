"""A pile's heights as the kernel keeps them: bit planes for a line, and cells in a shell for a box."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dasp import _kernel

from .rule import BoxRule

Heights = NDArray[np.uint8]


class LineGrid:
    def __init__(self, rule: BoxRule, L: int, toppler: _kernel.Toppler) -> None:
        self._L, self._manna = L, rule.name == "manna"
        # An odd number of cache lines, so that the planes do not fall on the same ones.
        stride = 8 * ((L // 64 + _kernel.PADDING_WORDS) // 8 + 1 | 1)
        room = np.zeros(_kernel.PLANE_COUNT * stride + 8, np.uint64)
        self._planes = room[-room.ctypes.data // 8 % 8 :][: _kernel.PLANE_COUNT * stride].reshape(-1, stride)
        self._put("inside", np.ones(L, np.uint8))
        if not self._manna:
            self._put("last", np.arange(L) == L - 1)
        toppler.hold_line(self._planes)

    def heights(self) -> Heights:
        return self._bits("odd") + self._bits("pairs") * np.uint8(2)

    def fill(self, heights: Heights) -> None:
        self._put("odd", heights & 1)
        self._put("pairs", heights >> 1)

    def toppling(self) -> NDArray[np.int64]:
        """The sites that topple in the next step."""
        names = ("fall", "left", "right") if self._manna else ("fall",)
        return np.flatnonzero(sum(map(self._bits, names)))

    def _bits(self, plane: str) -> Heights:
        return np.unpackbits(
            self._planes[_kernel.PLANES[plane]].view(np.uint8), count=self._L, bitorder="little"
        )

    def _put(self, plane: str, bits: NDArray[Any]) -> None:
        packed = np.packbits(bits, bitorder="little")
        self._planes[_kernel.PLANES[plane]].view(np.uint8)[: len(packed)] = packed


class BoxGrid:
    def __init__(self, rule: BoxRule, L: int, toppler: _kernel.Toppler) -> None:
        d, self._threshold, self._toppler = rule.dimension, np.uint16(rule.threshold), toppler
        self._cells = np.zeros((L + 2,) * d, np.uint16)
        self._inner = self._cells[(slice(1, -1),) * d]
        # The lists have room for every site, but only the pages that are used take memory.
        toppler.hold_box(
            self._cells.ravel(),
            np.zeros(self._cells.size, np.uint8),
            np.empty((2, self._cells.size), np.uint32),
        )

    def heights(self) -> Heights:
        return np.add(self._inner, self._threshold, dtype=np.uint8, casting="unsafe")

    def fill(self, heights: Heights) -> None:
        np.subtract(heights, self._threshold, out=self._inner, dtype=np.uint16)

    def toppling(self) -> NDArray[np.int64]:
        places = np.unravel_index(self._toppler.toppling_cells(), self._cells.shape)
        return np.ravel_multi_index([place - 1 for place in places], self._inner.shape)

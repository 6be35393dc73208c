"""Adding up chunks, by group of replicas and by bin of chunks."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.parameters import Parameters
from ..core.streams import STREAM_VERSION
from ..core.sums import Arrays, Tally, array_shapes
from ..storage.layout import Contents
from ..storage.runfile import Run, run_of

# Replica r is in group r % GROUPS. A prime, so that ranks whose shares are a round number of replicas
# apart fill different groups, and an unfinished run has many groups too.
GROUPS = 4099
MOST_BINS = 4096


def chunks_per_bin(chunks: int) -> int:
    """The least power of two that leaves at most MOST_BINS bins."""
    return 1 << ((chunks - 1) // MOST_BINS).bit_length()


class Sums:
    """The arrays of a `Run`, as views of two flat buffers that MPI can add across ranks."""

    def __init__(self, parameters: Parameters, stream_version: int = STREAM_VERSION) -> None:
        self.parameters, self._sums = parameters, parameters.family.sums(parameters, stream_version)
        self.chunks_per_bin = chunks_per_bin(parameters.chunks)
        rows = min(parameters.replicas, GROUPS), -(-parameters.chunks // self.chunks_per_bin)
        whole, real = (
            array_shapes((s for s in self._sums if s.dtype == kind), *rows) for kind in ("i8", "f8")
        )
        self.integers, integer_views = _carve(np.int64, whole)
        self.floats, float_views = _carve(np.float64, real)
        _, self._roundings = _carve(np.float64, real)
        self.arrays = integer_views | float_views
        self._places = [(one.name, key, by) for one in self._sums for key, by in one.keys.items()]

    @property
    def drives(self) -> int:
        return int(self.arrays["replica_drives"].sum())

    def add(self, replica: int, chunk: int, tally: Tally) -> None:
        terms = {**tally, "count": chunk == 0, "drives": self.parameters.chunk_size}
        rows: dict[str, Any] = {"replica": replica % GROUPS, "chunk": chunk // self.chunks_per_bin, "": ...}
        for name, key, by in self._places:
            total, row = self.arrays[key], rows[by]
            if (rounding := self._roundings.get(key)) is None:
                total[row] += terms[name]
                continue
            # Kahan's summation: millions of terms then give the same sum however the ranks share them.
            term = terms[name] - rounding[row]
            new_total = total[row] + term
            rounding[row], total[row] = (new_total - total[row]) - term, new_total

    def add_earlier(self, sums: Arrays) -> None:
        """Add an earlier part of the same run, which may have had fewer replicas and so fewer groups."""
        for key, array in self.arrays.items():
            array[tuple(map(slice, sums[key].shape))] += sums[key]

    def contents(self, provenance: Mapping[str, object]) -> Contents:
        return Contents(self.parameters, self.arrays, self.chunks_per_bin, provenance)

    def as_run(self, provenance: Mapping[str, object]) -> Run:
        """A `Run` that shares these arrays."""
        return run_of(self.contents(provenance))


def _carve(
    dtype: type, shapes: Mapping[str, tuple[int, ...]]
) -> tuple[NDArray[Any], dict[str, NDArray[Any]]]:
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    buffer: NDArray[Any] = np.zeros(ends[-1], dtype)
    parts = np.split(buffer, ends[:-1])
    return buffer, {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts, strict=True)}

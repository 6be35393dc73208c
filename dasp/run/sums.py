"""Adding up chunks, by group of replicas and by bin of chunks."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.parameters import Parameters
from ..core.sums import HEDGED_ORDERS, ORDERS, SIZE_EDGES, Tally
from ..storage.results import Run

# Replica r is in group r % GROUPS. A prime, so that ranks whose shares are a round number of replicas
# apart fill different groups, and an unfinished run has many groups too.
GROUPS = 4099
MOST_BINS = 4096


def chunks_per_bin(chunks: int) -> int:
    """The least power of two that leaves at most MOST_BINS bins."""
    return 1 << ((chunks - 1) // MOST_BINS).bit_length()


class Sums:
    """The arrays of a `Run`, as views of two flat buffers that MPI can add across ranks."""

    def __init__(self, parameters: Parameters, hedged: bool = False) -> None:
        self.parameters = parameters
        self.chunks_per_bin = chunks_per_bin(parameters.chunks)
        G = min(parameters.replicas, GROUPS)
        C = -(-parameters.chunks // self.chunks_per_bin)
        H, T = len(parameters.heights), len(parameters.depths)
        self.integers, integer_views = _carve(
            np.int64,
            replica_count=(G,),
            replica_drives=(G,),
            replica_survival=(G, T),
            replica_flux=(G, T),
            chunk_drives=(C,),
            histogram=(H, len(SIZE_EDGES) - 1),
            wrapped=(H,),
        )
        shapes = {
            "replica_moments": (G, H, ORDERS),
            "replica_flux_squared": (G, T),
            "chunk_moments": (C, H, ORDERS),
        }
        if hedged:
            shapes |= {"replica_hedged": (G, H, HEDGED_ORDERS), "chunk_hedged": (C, H, HEDGED_ORDERS)}
        self.floats, float_views = _carve(np.float64, **shapes)
        _, self._roundings = _carve(np.float64, **shapes)
        self.arrays = integer_views | float_views

    @property
    def drives(self) -> int:
        return int(self.arrays["replica_drives"].sum())

    def add(self, replica: int, chunk: int, tally: Tally) -> None:
        group, time_bin, arrays = replica % GROUPS, chunk // self.chunks_per_bin, self.arrays
        arrays["replica_count"][group] += chunk == 0
        arrays["replica_drives"][group] += tally.drives
        arrays["replica_survival"][group] += tally.survival
        arrays["replica_flux"][group] += tally.flux
        arrays["chunk_drives"][time_bin] += tally.drives
        arrays["histogram"] += tally.histogram
        arrays["wrapped"] += tally.wrapped
        self._add_floats("replica_moments", group, tally.moments)
        self._add_floats("replica_flux_squared", group, tally.flux_squared)
        self._add_floats("chunk_moments", time_bin, tally.moments)
        if tally.hedged is not None:
            self._add_floats("replica_hedged", group, tally.hedged)
            self._add_floats("chunk_hedged", time_bin, tally.hedged)

    def add_run(self, run: Run) -> None:
        """Add an earlier part of the same run, which may have had fewer replicas and so fewer groups."""
        for name, array in self.arrays.items():
            earlier = getattr(run, name)
            array[: len(earlier)] += earlier

    def as_run(self, provenance: Mapping[str, object]) -> Run:
        """A `Run` that shares these arrays."""
        return Run(
            self.parameters,
            chunks_per_bin=self.chunks_per_bin,
            provenance=provenance,
            path=None,
            **self.arrays,
        )

    def _add_floats(self, name: str, row: int, values: NDArray[np.float64]) -> None:
        """Kahan's summation: millions of terms then give the same sum however the ranks share them."""
        total, rounding = self.arrays[name][row], self._roundings[name][row]
        term = values - rounding
        new_total = total + term
        rounding[...] = (new_total - total) - term
        total[...] = new_total


def _carve(dtype: type, **shapes: tuple[int, ...]) -> tuple[NDArray[Any], dict[str, NDArray[Any]]]:
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    buffer: NDArray[Any] = np.zeros(ends[-1], dtype)
    parts = np.split(buffer, ends[:-1])
    return buffer, {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts, strict=True)}

"""A run's results in memory: what `dasp.load` returns and the analysis reads."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.parameters import Parameters
from ..core.printing import Card, Shown
from ..core.sums import SIZE_EDGES
from .card import run_card


@dataclass(frozen=True, repr=False)
class Run(Shown):
    """Sums over the finished chunks of a run, which may itself be unfinished.

    H indexes `heights`, T indexes `depths`, and the last axis of a moment sum is the order n - 1.

    Row g of a `replica_` array is the sum over one group of whole replicas. A group is a single replica
    unless the run has very many. Groups are independent of each other; one with no drives yet is all zeros.

    Row c of a `chunk_` array is the sum, over all replicas, of their chunks c * chunks_per_bin up to
    (c + 1) * chunks_per_bin. Rows are in the order of time, and correlated.

    A `_hedged` array has the mean of its `_moments` array and far less scatter; its order 1 is the raw one.
    It is None for a run from an empty lattice, or of format 1.
    """

    parameters: Parameters
    replica_count: NDArray[np.int64]  # [G]: replicas of the group that have finished a chunk or more
    replica_drives: NDArray[np.int64]  # [G]
    replica_moments: NDArray[np.float64]  # [G, H, ORDERS]: the sum of s^n
    replica_survival: NDArray[np.int64]  # [G, T]: drives with flux in that row
    replica_flux: NDArray[np.int64]  # [G, T]: the sum of Φ
    replica_flux_squared: NDArray[np.float64]  # [G, T]: the sum of Φ²
    chunks_per_bin: int
    chunk_drives: NDArray[np.int64]  # [C]
    chunk_moments: NDArray[np.float64]  # [C, H, ORDERS]
    histogram: NDArray[np.int64]  # [H, len(size_edges) - 1]
    wrapped: NDArray[np.int64]  # [H]
    provenance: Mapping[str, object] = field(default_factory=dict)
    path: Path | None = None
    replica_hedged: NDArray[np.float64] | None = None  # [G, H, HEDGED_ORDERS]
    chunk_hedged: NDArray[np.float64] | None = None  # [C, H, HEDGED_ORDERS]

    def _card(self) -> Card:
        return run_card(
            self.parameters, self.drives, self.replica_hedged is not None, self.wrapped, self.path
        )

    @property
    def heights(self) -> NDArray[np.int64]:
        """[H]: the heights that were measured."""
        return np.array(self.parameters.heights, dtype=np.int64)

    @property
    def depths(self) -> NDArray[np.int64]:
        """[T]: the rows t whose flux was measured."""
        return np.array(self.parameters.depths, dtype=np.int64)

    @property
    def size_edges(self) -> NDArray[np.int64]:
        """Bin b of `histogram` holds edges[b] <= s < edges[b + 1]."""
        return SIZE_EDGES

    @property
    def drives(self) -> int:
        """The drives measured so far."""
        return int(self.replica_drives.sum())

    @property
    def finished(self) -> bool:
        return self.drives == self.parameters.drives

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write a run file, which `dasp run -o FILE --replicas MORE` extends. A raw run stays raw.

        An unfinished run lacks the states of its paused replicas. It is saved as results only, with a
        warning: they can be analysed, but not continued. An existing file raises `InputError`, unless
        `overwrite` is set; and even then if its run can be continued and this one cannot.
        """
        from . import runfile

        runfile.save_extensible(self, Path(path), overwrite)

"""A run's results in memory, and loading and saving them."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.exceptions import InputError
from ..core.parameters import Parameters
from ..core.printing import Card, Shown
from ..core.streams import RAW_STREAM, STREAM_VERSION
from ..core.sums import SIZE_EDGES, Arrays
from . import hdf5, layout, whole
from .layout import FORMAT_VERSION, Contents, Progress

__all__ = ["FORMAT_VERSION", "load", "save"]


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

    The fields describe the size. Those that only directed piles measure are None for other rules.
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
    other_sums: Arrays | None = None  # those that have no field

    @property
    def sums(self) -> Arrays:
        """All its arrays by name: these fields, and others such as `replica_moments_duration`."""
        named = {name: array for name in _SUM_FIELDS if (array := getattr(self, name)) is not None}
        return {**named, **(self.other_sums or {})}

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
        path = Path(path)
        if self.finished:
            _save(self, path, Progress(max(stream_versions(self), default=STREAM_VERSION)), overwrite)
            return
        if overwrite and path.is_file() and hdf5.has_signature(path) and layout.read_progress(path):
            raise InputError(f"{path} can be continued, and this unfinished run cannot; name another file")
        _save(self, path, None, overwrite)
        warnings.warn(
            f"the run is unfinished, so {path} can be analysed but not continued; "
            "for that, copy its run file",
            stacklevel=2,
        )

    def _card(self) -> Card:
        p, drives, heights = self.parameters, self.drives, self.parameters.heights
        rows = {
            "heights": ", ".join(
                map(str, heights if len(heights) < 6 else (*heights[:2], "...", heights[-1]))
            ),
            **p.family.card(self),
            "warm-up": f"{p.warm_up:,} drives" * bool(p.warm_up),
            "replicas": f"{p.replicas:,}, each of {p.chunks:,} x {p.chunk_size:,} drives",
            "drives": f"{drives:,}" + f" of {p.drives:,}: unfinished" * (drives < p.drives),
            "seed": str(p.seed),
            "file": str(self.path or ""),
        }
        return Card(f"A run of {p.rule.label}", [(name, text) for name, text in rows.items() if text])


_NOT_SUMS = ("parameters", "chunks_per_bin", "provenance", "path", "other_sums")
_SUM_FIELDS = [one.name for one in fields(Run) if one.name not in _NOT_SUMS]


def run_of(contents: Contents, path: Path | None = None) -> Run:
    """A `Run` that shares the arrays."""
    parameters, sums, chunks_per_bin, provenance = contents
    named: dict = {name: sums.get(name) for name in _SUM_FIELDS}
    others = {key: array for key, array in sums.items() if key not in named}
    return Run(
        parameters,
        chunks_per_bin=chunks_per_bin,
        provenance=provenance,
        path=path,
        other_sums=others,
        **named,
    )


def stream_versions(run: Run) -> list[int]:
    """Those that keep just the sums that it has, and so can continue it."""
    p, versions = run.parameters, range(RAW_STREAM, STREAM_VERSION + 1)
    return [v for v in versions if {key for one in p.family.sums(p, v) for key in one.keys} == set(run.sums)]


def load(path: str | os.PathLike[str]) -> Run:
    """Read a run file, finished or not, also while its job is running.

    Raises `InputError` for a file that is missing, damaged, not a run file, or in a newer format.
    """
    path = Path(path)
    inode = _inode(path)
    try:
        return run_of(layout.read(path), path)
    except InputError:
        if _inode(path) == inode:
            raise
    return run_of(
        layout.read(path), path
    )  # NFS takes a file away from its reader when a checkpoint replaces it


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except OSError:
        return None


def save(run: Run, path: str | os.PathLike[str]) -> None:
    """Write results to a new file. It can be analysed, but holds nothing to continue the run from."""
    _save(run, Path(path), None, overwrite=False)


def _save(run: Run, path: Path, progress: Progress | None, overwrite: bool) -> None:
    layout.check_sums(run.parameters, run.sums)
    if not overwrite and os.path.lexists(path):
        raise InputError(f"{path} exists already")
    with whole.drafting(path) as draft:
        layout.write(draft, Contents(run.parameters, run.sums, run.chunks_per_bin, run.provenance), progress)

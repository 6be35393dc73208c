"""What a run or a file of records gives the analysis: sums in independent rows."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dasp.core.observable import Observable
from dasp.core.parameters import Parameters
from dasp.core.sums import HEDGED_ORDERS, ORDERS, Arrays

from .measured import Flags, Floats, Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class Ensemble:
    """A row is a group of replicas, or a block of independent avalanches."""

    name: str  # of its file
    rule: Any
    label: str  # of its model
    experiment: Hashable  # all that defines it: those with the same one are one model
    observables: tuple[Observable, ...]
    heights: tuple[int, ...]
    sums: Arrays  # as a run names them
    by_duration: Floats | None = None  # [row, the last heights, octave, 2]: avalanches, and their sizes
    fractional: tuple[float, ...] = ()  # the orders that follow the whole ones, in the sums of records
    seed: int
    stream: Hashable  # those with the same one share their random numbers
    parameters: Parameters | None = None  # of a run
    path: Path | None = None  # of a run, if it can be continued there
    cpu_seconds: float = 0.0  # that a run took, if it says
    outdated: bool = False  # a new run would be of a later, better stream
    chunks_per_bin: int = 1
    avalanches: int = 0  # in records
    kind: Hashable = None  # beside their length, what makes replicas scatter alike
    nested: bool = False  # its heights share their avalanches
    stationary: bool = True
    wrapped: Integers | None = None  # by height: avalanches that were spoilt by the box
    wrapping: tuple[str, str] = ("", "")  # how, and what would mend it
    more: str = "more --replicas or a larger --chunk-size"  # what gives more avalanches
    # By observable, the share of the hedge that counts [row, height, n - 1]; without one, all of it.
    blends: Mapping[str, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()  # warnings that make every fit unreliable

    @property
    def drives(self) -> int:
        return int(self.sums["replica_drives"].sum())

    @property
    def replicas(self) -> int:
        """0 for records."""
        return int(np.sum(self.sums.get("replica_count", 0)))

    @property
    def spoilt(self) -> Integers:
        return np.zeros(len(self.heights), np.int64) if self.wrapped is None else self.wrapped

    def weights(self, by: str = "replica") -> Integers:
        """[row, height]: the drives."""
        p, drives = self.parameters, self.sums[f"{by}_drives"]
        if p and p.chunk_sizes:
            return np.outer(drives // p.chunk_size, p.chunk_sizes)
        return np.repeat(drives[:, None], len(self.heights), axis=1)

    def has_hedged(self, observable: Observable) -> bool:
        return f"replica_{observable.key('hedged')}" in self.sums

    def uses_hedge(self, observable: Observable) -> Flags:
        """[height, n - 1]: where the hedged sums have a part in `moments`."""
        uses = np.zeros((len(self.heights), ORDERS), bool)
        if self.has_hedged(observable):
            blend = self.blends.get(observable.name)
            uses[:, 1:HEDGED_ORDERS] = blend is None or blend[..., 1:].any(axis=0)
        return uses

    def moments(self, observable: Observable, hedged: bool = False, by: str = "replica") -> Floats:
        """[row, height, n - 1]: the sums of powers. If asked, hedged ones stand in wherever there are any."""
        raw = self.sums[f"{by}_{observable.key('moments')}"]
        if not (hedged and self.has_hedged(observable)):
            return raw
        better = self.sums[f"{by}_{observable.key('hedged')}"]
        if (blend := self.blends.get(observable.name)) is not None:
            share = blend if by == "replica" else np.average(blend, 0, self.sums["replica_drives"])
            better = share * better + (1 - share) * raw[..., : better.shape[-1]]
        return np.concatenate([better, raw[..., better.shape[-1] :]], axis=-1)

"""Several runs of one model as one set of independent samples, in which nothing counts twice.

Replica r draws from streams that depend on the seed and r alone. So runs with one seed are not independent,
whatever else differs. At each height only one of them is used, and where they supply different heights,
their replicas r form a single sample, which keeps the correlation in the covariance.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dasp.core.observable import SIZE, Observable
from dasp.core.sums import ORDERS

from ..ensemble import Ensemble
from ..measured import Flags, Floats, Integers, Orders
from ..notation import listed
from ..options import Options
from ..samples import MIN_REPLICAS, Samples
from .blending import blended
from .weighting import weighted

HEDGED_WORTH = 30  # raw drives, roughly, at a middling height
MANY_KEYS, FOLDED_ROWS = 32, 512


@dataclass(frozen=True, eq=False)
class Part:
    """An ensemble, and the heights at which it is used."""

    of: Ensemble
    heights: tuple[int, ...]

    @property
    def columns(self) -> Integers:
        """Where those heights are in the ensemble's arrays."""
        return np.searchsorted(self.of.heights, self.heights)


class Piece(NamedTuple):
    stream: Hashable
    keys: Sequence[int]  # of the columns, such as heights
    weights: Integers | Floats  # [rows], or [rows, keys]
    sums: Floats  # [rows, keys, quantities]


@dataclass(frozen=True)
class Pool:
    parts: tuple[Part, ...]  # those of one seed in order of preference
    warnings: tuple[str, ...]
    keep_wrapped: bool
    hedged: bool = False  # whether its moments are the hedged ones, wherever an ensemble has them

    @cached_property
    def heights(self) -> Integers:
        return np.array(sorted({height for part in self.parts for height in part.heights}), dtype=np.int64)

    @property
    def orders(self) -> Orders:
        """Of its moments: the whole ones, and then any others."""
        return np.array([*range(1, ORDERS + 1), *(self.parts[0].of.fractional if self.parts else ())])

    @property
    def unspoilt(self) -> Flags:
        """By height."""
        return (self.by_height(lambda one: one.spoilt) == 0) | self.keep_wrapped

    def total(self, size: Callable[[Ensemble], int]) -> int:
        """The replicas or the drives; those of one seed count once."""
        return sum(max(size(part.of) for part in alike) for alike in _by_stream(self.parts))

    def by_height(self, values: Callable[[Ensemble], Any], *shape: int) -> Integers:
        """Add up, over the parts, counts whose first axis is the height."""
        total = np.zeros((len(self.heights), *shape), np.int64)
        for part in self.parts:
            counts = np.broadcast_to(values(part.of), (len(part.of.heights), *shape))
            total[np.searchsorted(self.heights, part.heights)] += counts[part.columns]
        return total

    def worth(self, ensemble: Ensemble) -> int:
        return _worth(ensemble, self.hedged)[1]

    def is_hedged(self, observable: Observable) -> Flags:
        """By height."""
        return self.by_height(lambda one: self.hedged and one.has_hedged(observable)) > 0

    def shares_avalanches(self, heights: Sequence[int]) -> bool:
        """Whether two of these heights do."""
        wanted = set(heights)
        streams = [p.of.stream for p in self.parts if p.of.nested for _ in wanted.intersection(p.heights)]
        return len(set(streams)) < len(streams)

    def moments(self, observable: Observable = SIZE) -> Samples:
        """Sums of powers, by height and order. Raw ones count by their drives; hedged, precision decides."""
        kinds = list(dict.fromkeys(_kind(part.of) for part in self.parts))
        alike = len(kinds) < 2 or not self.is_hedged(observable).any()
        samples = self.stacked(lambda one: one.moments(observable, self.hedged), len(self.orders), fold=alike)
        if alike:
            return samples
        labels = self.stacked(lambda one: np.array([kinds.index(_kind(one)), _kind(one)[0]], float), 2).sums
        return weighted(samples, labels[..., 0].astype(int), labels[..., 1] > 0)

    def stacked(self, values: Callable[[Ensemble], Floats], quantities: int, fold: bool = False) -> Samples:
        """`values` are by row, height and quantity, or broadcast to that."""
        pieces = []
        for part in self.parts:
            drives = part.of.weights()[:, part.columns]
            whole = np.broadcast_to(values(part.of), (len(drives), len(part.of.heights), quantities))
            pieces.append(Piece(part.of.stream, part.heights, drives, whole[:, part.columns]))
        return stack(pieces, self.heights, quantities, fold)


def _kind(one: Ensemble) -> tuple[object, ...]:
    """Replicas of one kind scatter alike."""
    return (
        one.has_hedged(SIZE),
        one.kind,
        one.parameters and one.parameters.chunks * one.parameters.chunk_size,
    )


def pool(ensembles: Sequence[Ensemble], options: Options) -> Pool:
    """Choose which ensemble is used at which height, and say what is left out."""
    warnings = [f"{one.name} has no finished chunk yet" for one in ensembles if not one.drives]
    hedged = options.estimator != "raw" and any(one.has_hedged(SIZE) for one in ensembles)
    ranked = sorted(
        (one for one in ensembles if one.drives), key=lambda one: _worth(one, hedged), reverse=True
    )
    if hedged and not options.estimator:
        ranked = [blended(one) for one in ranked]
    parts = [Part(one, one.heights[-1 if options.own_height else 0 :]) for one in ranked]
    parts = _without_wrapped(parts, options, warnings)
    parts = [part for alike in _by_stream(parts) for part in _without_repeats(alike, warnings)]
    return Pool(tuple(parts), tuple(warnings), options.keep_wrapped, hedged)


def _worth(one: Ensemble, hedged: bool) -> tuple[int, int, int]:
    """Among those of one seed, prefer enough replicas for an error, then drives, then height."""
    drives = one.drives * (HEDGED_WORTH if hedged and one.has_hedged(SIZE) else 1)
    return min(one.replicas, MIN_REPLICAS), drives, one.heights[-1]


def _without_wrapped(parts: Sequence[Part], options: Options, warnings: list[str]) -> list[Part]:
    """Where avalanches wrapped, a run measures a different model: prefer any run where none did."""
    wrapped = [[h for h, n in zip(p.heights, p.of.spoilt[p.columns], strict=True) if n] for p in parts]
    clean = {h for part, bad in zip(parts, wrapped, strict=True) for h in part.heights if h not in bad}
    kept, keep = [], options.keep_wrapped
    for part, bad in zip(parts, wrapped, strict=True):
        if bad:
            fate = (
                "They are used all the same"
                if keep
                else "Those heights of this run are kept out of fits, of comparisons with exact values and "
                f"of pools with wider runs ({options.name('keep_wrapped')} uses them)"
            )
            how, cure = part.of.wrapping
            warnings.append(
                f"{part.of.name}: {part.of.spoilt.max():,} avalanches {how}, which biases the moments at "
                f"{listed(bad)}. {fate}; {cure} would mend it"
            )
        if heights := tuple(h for h in part.heights if keep or h not in bad or h not in clean):
            kept.append(Part(part.of, heights))
    return kept


def _without_repeats(alike: Sequence[Part], warnings: list[str]) -> list[Part]:
    """Give each height to the first ensemble of this seed that has it."""
    kept: list[Part] = []
    for part in alike:
        taken = {height for other in kept for height in other.heights}
        fresh = tuple(height for height in part.heights if height not in taken)
        if kept and not _rows_match(kept[0].of, part.of):
            fresh = ()
        if fresh != part.heights:
            where = f" at {listed(h for h in part.heights if h not in fresh)}" if fresh else ""
            warnings.append(
                f"{part.of.name} is left out{where}: it has the same seed ({part.of.seed}) as "
                f"{kept[0].of.name}, so its avalanches are duplicates and would count twice. "
                "Give each file its own --seed, or none"
            )
        if fresh:
            kept.append(Part(part.of, fresh))
    return kept


def _rows_match(*both: Ensemble) -> bool:
    """Whether a replica that both have is in the same row of each. Replica r is in row r % rows."""
    rows = {len(one.sums["replica_drives"]) for one in both}
    return len(rows) == 1 or any(one.parameters and one.parameters.replicas <= min(rows) for one in both)


def _by_stream(parts: Iterable[Part]) -> list[list[Part]]:
    groups = defaultdict(list)
    for part in parts:
        groups[part.of.stream].append(part)
    return list(groups.values())


def stack(pieces: Sequence[Piece], keys: Integers, quantities: int, fold: bool = True) -> Samples:
    """Put different seeds one under another, and the pieces of one seed side by side.

    With many keys, the size would grow as the square of the files. So with `fold`, the rows then start again
    from the top and are added up, which leaves them independent.
    """
    lengths: dict[Hashable, int] = defaultdict(int)
    for piece in pieces:
        lengths[piece.stream] = max(lengths[piece.stream], len(piece.weights))
    starts, rows = dict(zip(lengths, np.cumsum([0, *lengths.values()]), strict=False)), sum(lengths.values())
    if fold and len(keys) > MANY_KEYS:
        rows = min(rows, max(FOLDED_ROWS, *lengths.values()))
    weights = np.zeros((rows, len(keys)))
    sums = np.zeros((*weights.shape, quantities))
    for piece in pieces:
        own = (starts[piece.stream] + np.arange(len(piece.weights))) % rows
        place = np.ix_(own, np.searchsorted(keys, piece.keys))
        weights[place] += piece.weights if piece.weights.ndim > 1 else piece.weights[:, None]
        sums[place] += piece.sums
    return Samples(weights, sums)

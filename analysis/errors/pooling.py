"""Several runs of one model as one set of independent samples, in which nothing counts twice.

Replica r draws from streams that depend on the seed and r alone. So runs with one seed are not independent,
whatever else differs. At each height only one of them is used, and where they supply different heights,
their replicas r form a single sample, which keeps the correlation in the covariance.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dasp.storage.results import Run

from ..model import Floats, Integers
from ..options import Options
from ..reading.samples import MIN_REPLICAS, Samples


@dataclass(frozen=True, eq=False)
class Part:
    """A run, and the heights at which it is used."""

    run: Run
    heights: tuple[int, ...]

    @property
    def columns(self) -> Integers:
        """Where those heights are in the run's arrays."""
        return np.searchsorted(self.run.heights, self.heights)


@dataclass(frozen=True)
class Pool:
    parts: tuple[Part, ...]  # those of one seed in order of preference
    warnings: tuple[str, ...]
    keep_wrapped: bool

    @property
    def heights(self) -> Integers:
        return np.array(sorted({height for part in self.parts for height in part.heights}), dtype=np.int64)

    def total(self, size: Callable[[Run], int]) -> int:
        """The replicas or the drives; those of one seed count once."""
        return sum(max(size(part.run) for part in family) for family in _by_seed(self.parts))

    def by_height(self, values: Callable[[Run], Integers], *shape: int) -> Integers:
        """Add up, over the parts, counts whose first axis is the height."""
        heights = self.heights
        total = np.zeros((len(heights), *shape), np.int64)
        for part in self.parts:
            counts = np.broadcast_to(values(part.run), (len(part.run.heights), *shape))
            total[np.searchsorted(heights, part.heights)] += counts[part.columns]
        return total

    def moments(self, orders: int) -> Samples:
        """Σ s^n, by height and order."""
        pieces = [
            _Piece(part.run, part.heights, part.run.replica_drives, part.run.replica_moments[:, part.columns])
            for part in self.parts
        ]
        return _stack(pieces, self.heights, orders)

    def flux(self) -> tuple[Integers, Samples]:
        """The depths; and survivors, ΣΦ and ΣΦ² at each, out of the drives that toppled anything."""
        pieces, taken = [], set()
        for run in (part.run for part in self.parts):
            # Row t is the last or an inner row of the first pile that is taller than t.
            clean = run.wrapped[np.searchsorted(run.heights, run.depths + 1)] == 0
            fresh = np.array([(run.parameters.seed, depth) not in taken for depth in run.depths])
            used = fresh & (clean | self.keep_wrapped)
            taken |= {(run.parameters.seed, depth) for depth in run.depths[used]}
            sums = np.stack([run.replica_survival, run.replica_flux, run.replica_flux_squared], axis=-1)
            pieces.append(_Piece(run, tuple(run.depths[used]), run.replica_survival[:, 0], sums[:, used]))
        depths = np.array(sorted({depth for _, depth in taken}), dtype=np.int64)
        return depths, _stack(pieces, depths, 3)


def name_of(run: Run) -> str:
    return (
        str(run.path) if run.path else f"the run with L={run.parameters.height}, seed {run.parameters.seed}"
    )


def listed(heights: Iterable[int]) -> str:
    values = [str(height) for height in heights]
    return "L=" + (", ".join(values) if len(values) <= 3 else f"{values[0]}, {values[1]}, ..., {values[-1]}")


def pool(runs: Sequence[Run], options: Options) -> Pool:
    """Choose which run is used at which height, and say what is left out."""
    warnings = [f"{name_of(run)} has no finished chunk yet" for run in runs if not run.drives]
    ranked = sorted((run for run in runs if run.drives), key=_worth, reverse=True)
    parts = [Part(run, run.parameters.heights[-1 if options.own_height else 0 :]) for run in ranked]
    parts = _without_wrapped(parts, options.keep_wrapped, warnings)
    parts = [part for family in _by_seed(parts) for part in _without_repeats(family, warnings)]
    return Pool(tuple(parts), tuple(warnings), options.keep_wrapped)


def _worth(run: Run) -> tuple[int, int, int]:
    """Among runs of one seed, prefer enough replicas for an error, then drives, then height."""
    return min(int(run.replica_count.sum()), MIN_REPLICAS), run.drives, run.parameters.height


def _without_wrapped(parts: Sequence[Part], keep: bool, warnings: list[str]) -> list[Part]:
    """Where avalanches wrapped, a run measures a different model: prefer any run where none did."""
    wrapped = [[h for h, n in zip(p.heights, p.run.wrapped[p.columns], strict=True) if n] for p in parts]
    clean = {h for part, bad in zip(parts, wrapped, strict=True) for h in part.heights if h not in bad}
    kept = []
    for part, bad in zip(parts, wrapped, strict=True):
        if bad:
            fate = (
                "They are used all the same"
                if keep
                else "Those heights of this run are kept out of fits, of comparisons with exact values and "
                "of pools with wider runs (--keep-wrapped uses them)"
            )
            warnings.append(
                f"{name_of(part.run)}: {part.run.wrapped.max():,} avalanches wrapped round the cylinder of "
                f"width {part.run.parameters.width}, which biases the moments at {listed(bad)}. {fate}; "
                "a run with a larger --width would mend it"
            )
        if heights := tuple(h for h in part.heights if keep or h not in bad or h not in clean):
            kept.append(Part(part.run, heights))
    return kept


def _without_repeats(family: Sequence[Part], warnings: list[str]) -> list[Part]:
    """Give each height to the first run of this seed that has it."""
    kept: list[Part] = []
    for part in family:
        taken = {height for other in kept for height in other.heights}
        fresh = tuple(height for height in part.heights if height not in taken)
        if kept and not _rows_match(kept[0].run, part.run):
            fresh = ()
        if fresh != part.heights:
            where = f" at {listed(h for h in part.heights if h not in fresh)}" if fresh else ""
            warnings.append(
                f"{name_of(part.run)} is left out{where}: it has the same seed ({part.run.parameters.seed}) "
                f"as {name_of(kept[0].run)}, so its replicas are duplicates and would count twice. "
                "Give each run its own --seed, or none"
            )
        if fresh:
            kept.append(Part(part.run, fresh))
    return kept


def _rows_match(one: Run, other: Run) -> bool:
    """Whether a replica that both runs have is in the same row of each. Replica r is in row r % rows."""
    rows = {len(run.replica_drives) for run in (one, other)}
    return len(rows) == 1 or min(one.parameters.replicas, other.parameters.replicas) <= min(rows)


def _by_seed(parts: Iterable[Part]) -> list[list[Part]]:
    families = defaultdict(list)
    for part in parts:
        families[part.run.parameters.seed].append(part)
    return list(families.values())


@dataclass(frozen=True)
class _Piece:
    run: Run
    keys: tuple[int, ...]  # heights or depths
    weights: Integers  # [rows]
    sums: Floats  # [rows, keys, quantities]


def _stack(pieces: Sequence[_Piece], keys: Integers, quantities: int) -> Samples:
    """Put different seeds one under another, and the pieces of one seed side by side."""
    lengths: dict[int, int] = defaultdict(int)
    for piece in pieces:
        lengths[piece.run.parameters.seed] = max(lengths[piece.run.parameters.seed], len(piece.weights))
    starts = dict(zip(lengths, np.cumsum([0, *lengths.values()]), strict=False))
    weights = np.zeros((sum(lengths.values()), len(keys)))
    sums = np.zeros((*weights.shape, quantities))
    for piece in pieces:
        start = starts[piece.run.parameters.seed]
        place = slice(start, start + len(piece.weights)), np.searchsorted(keys, piece.keys)
        weights[place] = piece.weights[:, None]
        sums[place] = piece.sums
    return Samples(weights, sums)

"""Several runs of one model as one set of independent samples, in which nothing counts twice.

Replica r draws from streams that depend on the seed and r alone. So runs with one seed are not independent,
whatever else differs. At each height only one of them is used, and where they supply different heights,
their replicas r form a single sample, which keeps the correlation in the covariance.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dasp.core.sums import HEDGED_ORDERS
from dasp.storage.runfile import Run

from ..options import Options
from ..results import Flags, Floats, Integers
from ..samples import MIN_REPLICAS, Samples
from .weighting import weighted

Stream = tuple[int, str]
HEDGED_WORTH = 30  # raw drives, roughly, at a middling height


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
    hedged: bool = False  # whether its moments are the hedged ones, wherever a run has them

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

    def estimated(self, run: Run) -> Run:
        return with_hedged(run) if self.hedged else run

    def worth(self, run: Run) -> int:
        return _worth(run, self.hedged)[1]

    @property
    def is_hedged(self) -> Flags:
        """By height."""
        return self.by_height(lambda run: np.array(self.hedged and run.replica_hedged is not None)) > 0

    def moments(self, orders: int) -> Samples:
        """Σ s^n, by height and order. Raw sums count by their drives; with hedged ones, precision decides."""
        samples = self._stacked(lambda run: self.estimated(run).replica_moments, orders)
        kinds = list(dict.fromkeys(_kind(part.run) for part in self.parts))
        if not self.hedged or len(kinds) < 2:
            return samples
        labels = self._stacked(lambda run: np.array([kinds.index(_kind(run)), _kind(run)[0]], float), 2).sums
        return weighted(samples, labels[..., 0].astype(int), labels[..., 1] > 0)

    def _stacked(self, values: Callable[[Run], Floats], quantities: int) -> Samples:
        """`values` are by row, height and quantity, or broadcast to that."""
        pieces = []
        for part in self.parts:
            run = part.run
            whole = np.broadcast_to(values(run), (*run.replica_moments.shape[:2], quantities))
            pieces.append(_Piece(run, part.heights, run.replica_drives, whole[:, part.columns]))
        return _stack(pieces, self.heights, quantities)

    def flux(self) -> tuple[Integers, Samples]:
        """The depths; and survivors, ΣΦ and ΣΦ² at each, out of the drives that toppled anything."""
        pieces, taken = [], set()
        for run in (part.run for part in self.parts):
            # Row t is the last or an inner row of the first pile that is taller than t.
            clean = run.wrapped[np.searchsorted(run.heights, run.depths + 1)] == 0
            fresh = np.array([(stream_of(run), depth) not in taken for depth in run.depths])
            used = fresh & (clean | self.keep_wrapped)
            taken |= {(stream_of(run), depth) for depth in run.depths[used]}
            sums = np.stack([run.replica_survival, run.replica_flux, run.replica_flux_squared], axis=-1)
            pieces.append(_Piece(run, tuple(run.depths[used]), run.replica_survival[:, 0], sums[:, used]))
        depths = np.array(sorted({depth for _, depth in taken}), dtype=np.int64)
        return depths, _stack(pieces, depths, 3)


def with_hedged(run: Run) -> Run:
    """The run with its hedged sums, where it has any, in the place of the raw ones."""
    if run.replica_hedged is None or run.chunk_hedged is None:
        return run

    def mixed(raw: Floats, hedged: Floats) -> Floats:
        return np.concatenate([hedged, raw[..., HEDGED_ORDERS:]], axis=-1)

    return replace(
        run,
        replica_moments=mixed(run.replica_moments, run.replica_hedged),
        chunk_moments=mixed(run.chunk_moments, run.chunk_hedged),
    )


def stream_of(run: Run) -> Stream:
    """Runs with the same one share their random numbers."""
    return run.parameters.seed, run.parameters.engine


def _kind(run: Run) -> tuple[object, ...]:
    """Replicas of one kind scatter alike."""
    given = run.parameters
    return run.replica_hedged is not None, given.width, given.chunks * given.chunk_size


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
    hedged = options.estimator != "raw" and any(run.replica_hedged is not None for run in runs)
    ranked = sorted((run for run in runs if run.drives), key=lambda run: _worth(run, hedged), reverse=True)
    parts = [Part(run, run.parameters.heights[-1 if options.own_height else 0 :]) for run in ranked]
    parts = _without_wrapped(parts, options, warnings)
    parts = [part for family in _by_seed(parts) for part in _without_repeats(family, warnings)]
    return Pool(tuple(parts), tuple(warnings), options.keep_wrapped, hedged)


def _worth(run: Run, hedged: bool) -> tuple[int, int, int]:
    """Among runs of one seed, prefer enough replicas for an error, then drives, then height."""
    drives = run.drives * (HEDGED_WORTH if hedged and run.replica_hedged is not None else 1)
    return min(int(run.replica_count.sum()), MIN_REPLICAS), drives, run.parameters.height


def _without_wrapped(parts: Sequence[Part], options: Options, warnings: list[str]) -> list[Part]:
    """Where avalanches wrapped, a run measures a different model: prefer any run where none did."""
    wrapped = [[h for h, n in zip(p.heights, p.run.wrapped[p.columns], strict=True) if n] for p in parts]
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
        families[stream_of(part.run)].append(part)
    return list(families.values())


@dataclass(frozen=True)
class _Piece:
    run: Run
    keys: tuple[int, ...]  # heights or depths
    weights: Integers  # [rows]
    sums: Floats  # [rows, keys, quantities]


def _stack(pieces: Sequence[_Piece], keys: Integers, quantities: int) -> Samples:
    """Put different seeds one under another, and the pieces of one seed side by side."""
    lengths: dict[Stream, int] = defaultdict(int)
    for piece in pieces:
        lengths[stream_of(piece.run)] = max(lengths[stream_of(piece.run)], len(piece.weights))
    starts = dict(zip(lengths, np.cumsum([0, *lengths.values()]), strict=False))
    weights = np.zeros((sum(lengths.values()), len(keys)))
    sums = np.zeros((*weights.shape, quantities))
    for piece in pieces:
        start = starts[stream_of(piece.run)]
        place = slice(start, start + len(piece.weights)), np.searchsorted(keys, piece.keys)
        weights[place] = piece.weights[:, None]
        sums[place] = piece.sums
    return Samples(weights, sums)

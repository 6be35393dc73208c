"""Moments of lists of avalanches. Successive sizes are correlated, so errors come from chunk merging."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dasp.core.sums import OCTAVES, ORDERS, SIZE_EDGES

from ..measured import Flags, Floats, Merging, Moments, Sizes
from ..notation import listed, plain_numbers
from ..reading.lists.size_lists import Series
from ..reading.lists.size_sums import BLOCKS
from ..samples import MIN_REPLICAS, Samples, ratio
from .estimates import MAX_RELATIVE_ERROR, inflation
from .merging import best_error, find_plateau, merge_levels

STEADY_BLOCKS = 32  # the plateau's error is the largest that rests on so many blocks
MEMORY_LEVELS, MEMORY_FALL = 4, 2  # with a perfect memory, the error of ⟨s⟩ falls by 4 over these levels
SOME_REPLICAS = 3  # from so many on, the error is at least that of their scatter
_CURE = f"{MIN_REPLICAS} files a height from independent piles, named as in L64_run1.txt,"


@dataclass(frozen=True)
class Measured:
    moments: Moments
    blocks: Samples
    mergings: tuple[Merging, ...]  # one for each height of two avalanches or more
    sizes: Sizes
    bounded: Flags  # [H, N]: the error rests on no plateau that can be trusted
    remembering: Flags  # [H]: because the list is of one pile
    assumed: Flags  # [H]: the avalanches of a histogram were taken to be independent

    def warnings(self, orders: Sequence[float]) -> Iterator[str]:
        """Of order 1 and of these orders."""
        moments, shown = self.moments, np.isin(self.moments.orders, (1, *orders))
        bounded, coarse = self.bounded & shown, ~_precise(moments.mean, moments.error) & shown
        if self.assumed.any():
            yield (
                "a histogram has no order in time, so the errors at "
                f"{listed(moments.heights[self.assumed])} assume independent avalanches, and are too small "
                f"if those are correlated; lists, or {_CURE} would show that"
            )
        if self.remembering.any():
            yield (
                f"errors may be too small at {listed(moments.heights[self.remembering])}: the sizes are "
                "from one pile, which can remember its start for longer than any plateau in chunk merging "
                f"shows, so the largest error of any level is given; {_CURE} would mend it"
            )
        if (rising := bounded.any(axis=1) & ~self.remembering).any():
            yield (
                f"chunk merging finds no plateau at {listed(moments.heights[rising])}, so errors there are "
                f"only lower bounds; longer lists in the order of time, or {_CURE} would mend it"
            )
        if coarse.any():
            yield (
                f"errors are unreliable from order {moments.orders[coarse.any(axis=0)].min():g} up at "
                f"{listed(moments.heights[coarse.any(axis=1)])}: with no error, or one above "
                f"{MAX_RELATIVE_ERROR:.0%}, a moment hangs on a few avalanches; longer lists would mend it"
            )


def measure_series(series: Sequence[Series], spoilt: Sequence[float] = ()) -> Measured:
    """The lists of one height are put end to end. If they are many, their scatter gives an error too.

    The moments of the `spoilt` heights are not reliable.
    """
    groups, orders = by_height(series), np.array([*range(1, ORDERS + 1), *series[0].sums.fractional])
    heights = np.array(plain_numbers(groups))
    mean, error = np.full((2, len(heights), len(orders)), np.nan)
    bounded, (remembering, assumed) = np.zeros(mean.shape, bool), np.zeros((2, len(heights)), bool)
    mergings, blocks = [], []
    for row, group in enumerate(groups.values()):
        lists = _by_replica(group)
        mean[row], many = lists.mean[0], lists.count[0] >= MIN_REPLICAS - 0.5
        scatter = lists.error[0] if len(lists.weights) >= SOME_REPLICAS else np.nan
        if group[0].is_histogram:
            alone = _independent(group)
            error[row], assumed[row] = np.fmax(alone.error[0], scatter), not many
            blocks.append(lists if many else alone)
            continue
        blocks.append(Samples(*(values[:, None] for values in _blocks(group, lambda one: one.sums))))
        if lists.weights.sum() < 2:
            continue
        merging, remembers = _merged(group, lists)
        mergings.append(merging)
        doubtful = (merging.plateau[0] < 0) | remembers
        error[row] = np.fmax(scatter, np.where(doubtful & many, np.nan, merging.best_error[0]))
        bounded[row], remembering[row] = doubtful & ~many, remembers and not many
    moments = Moments(
        mean=mean,
        error=error,
        exact=np.full(mean.shape, np.nan),
        heights=heights,
        orders=orders,
        reliable=_precise(mean, error) & ~bounded & ~np.isin(heights, spoilt)[:, None],
        drives=np.array([sum(one.sums.count for one in group) for group in groups.values()]),
        replicas=np.array(
            [sum({one.replica: one.piles for one in group}.values()) for group in groups.values()]
        ),
        wrapped=np.zeros(len(heights), np.int64),
    )
    histograms = np.array([sum(one.sums.histogram for one in group) for group in groups.values()])
    sizes = Sizes(heights, SIZE_EDGES, histograms, inflation(moments))
    return Measured(moments, _abreast(blocks), tuple(mergings), sizes, bounded, remembering, assumed)


def by_height(series: Sequence[Series]) -> dict[float, list[Series]]:
    groups: dict[float, list[Series]] = {height: [] for height in sorted({one.height for one in series})}
    for one in series:
        groups[one.height].append(one)
    return groups


def of_observable(series: Sequence[Series], name: str) -> list[Series]:
    return [replace(one, sums=one.others[name]) for one in series]


def sizes_by_duration(series: Sequence[Series], heights: Sequence[float]) -> Samples:
    """With a column for each height and octave, and the rows of `Measured.blocks`."""
    groups = by_height(series)
    sums = {height: _blocks(group, lambda one: one.by_duration)[1] for height, group in groups.items()}
    whole = _abreast([Samples(some[..., 0], some[..., 1:]) for some in sums.values()])
    columns = np.repeat(np.isin(list(groups), heights), OCTAVES)
    return Samples(whole.weights[:, columns], whole.sums[:, columns])


def _precise(mean: Floats, error: Floats) -> Flags:
    return (error > 0) & (error <= MAX_RELATIVE_ERROR * mean)


def _abreast(columns: Sequence[Samples]) -> Samples:
    """Heights are independent, so any of their rows may share one."""
    rows = max(len(one.weights) for one in columns)

    def filled(values: Floats) -> Floats:
        return np.concatenate([values, np.zeros((rows - len(values), *values.shape[1:]))])

    return Samples(
        *(np.hstack([filled(getattr(one, name)) for one in columns]) for name in ("weights", "sums"))
    )


def _blocks(group: Sequence[Series], chunks_of: Callable[[Series], Any]) -> tuple[Floats, Floats]:
    """Counts and sums of the replicas if they are many, or else of long stretches; the same for each
    observable."""
    replicas, total = [one.replica for one in group], sum(one.sums.count for one in group)
    if len(set(replicas)) >= MIN_REPLICAS:
        length, starts = 1 << 62, np.unique(replicas, return_index=True)[1]
    else:
        length, starts = 1 << (-(-total // BLOCKS) - 1).bit_length(), None
    counts, sums = map(np.concatenate, zip(*(chunks_of(one).chunks(length) for one in group), strict=True))
    return (
        (counts, sums) if starts is None else (np.add.reduceat(counts, starts), np.add.reduceat(sums, starts))
    )


@np.errstate(over="ignore", invalid="ignore")
def _independent(group: Sequence[Series]) -> Samples:
    """Rows that have the mean of these histograms, and exactly the covariance of independent avalanches."""
    count, rows = sum(one.sums.count for one in group), BLOCKS + 2 * len(group[0].sums.sums)
    mean, products = (
        np.sum([getattr(one.sums, name) for one in group], axis=0) / count for name in ("sums", "products")
    )
    relative = np.nan_to_num(ratio(ratio(products, mean, 1), mean[:, None], 1) - 1, posinf=0) / max(
        count - 1, 1
    )
    scale = np.sqrt(np.maximum(relative.diagonal(), 0))
    values, vectors = np.linalg.eigh(ratio(relative, np.outer(scale, scale), 0))
    # Cosines are orthogonal, and have no mean.
    waves = np.cos(np.pi * np.outer(np.arange(rows) + 0.5, np.arange(1, len(mean) + 1)) / rows)
    noise = waves * np.sqrt(2 * (rows - 1) * np.maximum(values, 0)) @ vectors.T * scale
    return Samples(np.ones((rows, 1)), (mean * (1 + noise))[:, None])


def _end_to_end(group: Sequence[Series], length: int) -> Samples:
    counts, sums = zip(*(one.sums.chunks(length) for one in group), strict=True)
    return Samples(np.concatenate(counts)[:, None], np.concatenate(sums)[:, None, :])


def _by_replica(group: Sequence[Series]) -> Samples:
    """One row for each replica, whose parts follow each other."""
    if group[0].is_histogram:
        files = Samples(
            np.array([[one.sums.count] for one in group], float), np.array([[one.sums.sums] for one in group])
        )
    else:
        files = _end_to_end(group, 1 << 62)
    _, starts = np.unique([one.replica for one in group], return_index=True)
    return Samples(np.add.reduceat(files.weights, starts), np.add.reduceat(files.sums, starts))


def _merged(group: Sequence[Series], lists: Samples) -> tuple[Merging, bool]:
    """The merging, in which a chunk is one avalanche; and whether the pile remembers."""
    length = max(one.sums.length for one in group)
    blocks, error, error_of_error = merge_levels(chunks := _end_to_end(group, length))
    plateau = find_plateau(blocks, error)
    # Among fewer blocks, a steady drift passes for a plateau.
    plateau[blocks[plateau] < MIN_REPLICAS] = -1
    remembers = _remembers(chunks)
    trusted = np.where(remembers, -1, plateau)
    # A pile's error dips before it rises, and the dip can pass for the plateau.
    levels = np.arange(len(blocks))[:, None, None]
    later = (trusted >= 0) & (levels > trusted) & (blocks >= STEADY_BLOCKS)[:, None, None]
    best = np.maximum(best_error(blocks, error, trusted), np.where(later, error, 0).max(axis=0))
    return Merging(
        source=group[0].source + f" and {len(group) - 1} more" * (len(group) > 1),
        heights=np.array([group[0].height]),
        chunks=length * 2.0 ** np.arange(len(blocks)),
        blocks=blocks,
        mean=lists.mean,
        error=error,
        error_of_error=error_of_error,
        plateau=plateau,
        best_error=best,
        correlation_time=_correlation_time(lists, best),
        replica_error=lists.error,
    ), remembers


def _remembers(chunks: Samples) -> bool:
    """Whether the error of ⟨s⟩ still falls at the longest blocks, as conservation makes it in one pile.

    No plateau can then be trusted: in the directed sandpile, what looks like one lies at half the true error.
    """
    start = len(chunks.weights) // 8  # a transient would hide the fall
    blocks, error, _ = merge_levels(Samples(chunks.weights[start:], chunks.sums[start:, :, :1]))
    last = max(0, int(np.count_nonzero(blocks >= MIN_REPLICAS)) - 1)
    return bool(error[max(0, last - MEMORY_LEVELS), 0, 0] > MEMORY_FALL * error[last, 0, 0])


def _correlation_time(lists: Samples, error: Floats) -> Floats:
    """In avalanches, from the variance of single sizes, ⟨s²ⁿ⟩ - ⟨sⁿ⟩², as far as the orders reach."""
    mean, variance = lists.mean, np.full(lists.mean.shape, np.nan)
    variance[:, : ORDERS // 2] = mean[:, 1:ORDERS:2] - mean[:, : ORDERS // 2] ** 2
    return ratio(lists.weights.sum() * error**2, variance) / 2

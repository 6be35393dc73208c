"""Moments of lists of avalanches. Successive sizes are correlated, so errors come from chunk merging."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dasp.core.sums import ORDERS, SIZE_EDGES

from ..notation import listed
from ..reading.lists.size_lists import Series
from ..results import Flags, Floats, Merging, Moments, Sizes
from ..samples import MIN_REPLICAS, Samples, ratio
from .estimates import MAX_RELATIVE_ERROR
from .merging import best_error, find_plateau, merge_levels

STEADY_BLOCKS = 32  # the plateau's error is the largest that rests on so many blocks
MEMORY_LEVELS, MEMORY_FALL = 4, 2  # with a perfect memory, the error of ⟨s⟩ falls by 4 over these levels
TRANSIENT_PARTS = (4, 16, 64)  # the first so-manieth of a list is compared with its second half
TRANSIENT_DEVIATION = 5
DISTINCT_SIZES = 10  # lists that open alike, with so many different sizes, do not do so by chance


@dataclass(frozen=True)
class Measured:
    moments: Moments
    mergings: tuple[Merging, ...]  # one for each height of two avalanches or more
    sizes: Sizes
    zeros: int
    bounded: Flags  # [H, N]: the error rests on no plateau that can be trusted
    remembering: Flags  # [H]: because the list is of one pile
    drifting: Flags  # [H]
    copies: tuple[str, ...]  # a warning for each list that was left out

    def warnings(self, orders: Sequence[int]) -> Iterator[str]:
        """Of order 1 and of these orders."""
        moments, shown = self.moments, np.isin(self.moments.orders, (1, *orders))
        bounded, coarse = self.bounded & shown, ~_precise(moments.mean, moments.error) & shown
        yield from self.copies
        if self.drifting.any():
            yield (
                f"the lists at {listed(moments.heights[self.drifting])} start with smaller avalanches than "
                "they go on with, which biases the moments; drop the rows from before the stationary state"
            )
        cure = (
            f"{MIN_REPLICAS} files a height from independent piles, named as in L64_run1.txt, would mend it"
        )
        if self.remembering.any():
            yield (
                f"errors may be too small at {listed(moments.heights[self.remembering])}: the sizes are "
                "from one pile, which can remember its start for longer than any plateau in chunk merging "
                f"shows, so the largest error of any level is given; {cure}"
            )
        if (rising := bounded.any(axis=1) & ~self.remembering).any():
            yield (
                f"chunk merging finds no plateau at {listed(moments.heights[rising])}, so errors there are "
                f"only lower bounds; longer lists in the order of time, or {cure}"
            )
        if coarse.any():
            yield (
                f"errors are unreliable from order {moments.orders[coarse.any(axis=0)][0]} up at "
                f"{listed(moments.heights[coarse.any(axis=1)])}: with no error, or one above "
                f"{MAX_RELATIVE_ERROR:.0%}, a moment hangs on a few avalanches; longer lists would mend it"
            )


def measure_series(series: Sequence[Series]) -> Measured:
    """The lists of one height are put end to end. If they are many, their scatter gives an error too."""
    series, copies = _without_copies(series)
    heights = np.array(sorted({one.height for one in series}), dtype=np.int64)
    groups = [[one for one in series if one.height == height] for height in heights]
    mean, error = np.full((2, len(heights), ORDERS), np.nan)
    bounded, remembering, mergings = np.zeros(mean.shape, bool), np.zeros(len(heights), bool), []
    for row, group in enumerate(groups):
        lists = _by_replica(group)
        mean[row] = lists.mean[0]
        if lists.weights.sum() < 2:
            continue
        merging, remembers = _merged(group, lists)
        mergings.append(merging)
        doubtful = (merging.plateau[0] < 0) | remembers
        if lists.count[0] >= MIN_REPLICAS - 0.5:
            error[row] = np.fmax(lists.error[0], np.where(doubtful, np.nan, merging.best_error[0]))
        else:
            error[row], bounded[row], remembering[row] = merging.best_error[0], doubtful, remembers
    drifting = np.array([any(map(_starts_low, group)) for group in groups])
    moments = Moments(
        mean=mean,
        error=error,
        exact=np.full(mean.shape, np.nan),
        heights=heights,
        orders=np.arange(1, ORDERS + 1),
        reliable=_precise(mean, error) & ~bounded & ~drifting[:, None],
        drives=np.array([sum(one.sums.count for one in group) for group in groups]),
        replicas=np.array([len({one.replica for one in group}) for group in groups]),
        wrapped=np.zeros(len(heights), np.int64),
    )
    histograms = np.array([sum(one.sums.histogram for one in group) for group in groups])
    zeros = sum(one.sums.zeros for one in series)
    sizes = Sizes(heights, SIZE_EDGES, histograms)
    return Measured(moments, tuple(mergings), sizes, zeros, bounded, remembering, drifting, tuple(copies))


def _precise(mean: Floats, error: Floats) -> Flags:
    return (error > 0) & (error <= MAX_RELATIVE_ERROR * mean)


def _without_copies(series: Sequence[Series]) -> tuple[list[Series], list[str]]:
    """A copy, or a shorter run with the same seed, would count twice and shrink the error."""
    kept: list[Series] = []
    warnings = []
    for one in sorted(series, key=lambda one: -one.sums.count):
        opening = one.sums.opening
        rivals = (other for other in kept if other.height == one.height)
        twin = next((o for o in rivals if np.array_equal(o.sums.opening[: len(opening)], opening)), None)
        same = (
            twin and twin.sums.count == one.sums.count and (twin.sums.histogram == one.sums.histogram).all()
        )
        if twin and (same or len(np.unique(opening)) >= DISTINCT_SIZES):
            warnings.append(
                f"{one.source} is left out at L={one.height}: it starts with the same sizes as "
                f"{twin.source}, so they would count twice. Give each run its own seed"
            )
        else:
            kept.append(one)
    return sorted(kept, key=lambda one: (one.replica, len(one.source), one.source)), warnings


def _end_to_end(group: Sequence[Series], length: int) -> Samples:
    counts, sums = zip(*(one.sums.chunks(length) for one in group), strict=True)
    return Samples(np.concatenate(counts)[:, None], np.concatenate(sums)[:, None, :])


def _by_replica(group: Sequence[Series]) -> Samples:
    """One row for each replica, whose parts follow each other."""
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
    variance[:, : ORDERS // 2] = mean[:, 1::2] - mean[:, : ORDERS // 2] ** 2
    return ratio(lists.weights.sum() * error**2, variance) / 2


def _starts_low(one: Series) -> bool:
    """Whether the list starts with smaller avalanches than it goes on with, as a pile does while it fills."""
    chunks = _end_to_end([one], one.sums.length).select([0], [0, 1])
    count = len(chunks.weights)
    if count < TRANSIENT_PARTS[-1]:
        return False
    late = Samples(chunks.weights[count // 2 :], chunks.sums[count // 2 :])
    blocks, error, _ = merge_levels(late)
    # The largest error at any length of block, since conservation makes that of ⟨s⟩ fall with the length.
    scatter = best_error(blocks, error, np.full(late.mean.shape, -1))
    for parts in TRANSIENT_PARTS:
        early = Samples(chunks.weights[: count // parts], chunks.sums[: count // parts])
        allowed = TRANSIENT_DEVIATION * scatter * np.sqrt(1 + late.weights.sum() / early.weights.sum())
        if (late.mean - early.mean > allowed).any():
            return True
    return False

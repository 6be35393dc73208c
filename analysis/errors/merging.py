"""The paper's error estimate: merge neighbouring chunks until the error stops growing."""

import numpy as np

from dasp.core.observable import SIZE, Observable

from ..ensemble import Ensemble
from ..measured import Floats, Integers, Merging
from ..samples import Samples, ratio

PLATEAU_BLOCKS = 8  # with fewer, the error is too noisy to be called flat
BOUND_BLOCKS = 4


def merge(one: Ensemble, observable: Observable = SIZE, hedged: bool = False) -> Merging | None:
    """Merge a run's chunks; None if it has fewer than two."""
    if not one.parameters:
        return None
    replicas = _samples(one.weights(), one.moments(observable, hedged))
    # Replicas of one chunk have no order in time. Their chunks are independent by construction.
    independent = one.parameters.chunks == 1
    series = (
        replicas if independent else _samples(one.weights("chunk"), one.moments(observable, hedged, "chunk"))
    )
    if len(series.weights) < 2:
        return None
    blocks, error, error_of_error = merge_levels(series)
    plateau = np.zeros(error.shape[1:], np.int64) if independent else find_plateau(blocks, error)
    best = best_error(blocks, error, plateau)
    first = one.sums["replica_count"].max() if independent else one.chunks_per_bin
    return Merging(
        source=one.name,
        heights=np.array(one.heights),
        chunks=first * 2.0 ** np.arange(len(blocks)),
        blocks=blocks,
        mean=series.mean,
        error=error,
        error_of_error=error_of_error,
        plateau=plateau,
        best_error=best,
        correlation_time=(1 if independent else first) * ratio(best, error[0]) ** 2 / 2,
        replica_error=replicas.error,
    )


def merge_levels(series: Samples) -> tuple[Integers, Floats, Floats]:
    """At each level: the number of blocks, the error of the mean, and the error of that error.

    Flyvbjerg and Petersen's blocking, except that an odd block out joins its neighbour and none is lost.
    """
    blocks, errors = [], []
    while (count := len(series.weights)) > 1:
        blocks.append(count)
        errors.append(series.error)
        starts = np.arange(0, count - 1, 2)
        series = Samples(np.add.reduceat(series.weights, starts), np.add.reduceat(series.sums, starts))
    counts, error = np.array(blocks), np.array(errors)
    return counts, error, error * _noise(counts)


def find_plateau(blocks: Integers, error: Floats) -> Integers:
    """The first level on the plateau, or -1.

    Blocks of B out of N chunks are long enough when B³ > 2N (error / unmerged error)⁴, the criterion that
    pyblock uses. Slowly decaying correlations can pass it, so there must also be enough blocks left, and no
    later level may lie significantly higher.
    """
    length = 2.0 ** np.arange(len(blocks))[:, None, None]
    good = length**3 > 2 * blocks[0] * ratio(error, error[0]) ** 4
    good &= (blocks >= PLATEAU_BLOCKS)[:, None, None]
    lowest_consistent = error / (1 + 2.5 * _noise(blocks))
    good &= error >= np.maximum.accumulate(lowest_consistent[::-1])[::-1]
    return np.where(good.any(axis=0), good.argmax(axis=0), -1)


def best_error(blocks: Integers, error: Floats, plateau: Integers) -> Floats:
    """The error on the plateau; without one, the largest that rests on a few blocks."""
    bound = error[: max(1, np.count_nonzero(blocks >= BOUND_BLOCKS))].max(axis=0)
    return np.where(plateau < 0, bound, np.take_along_axis(error, plateau[None], axis=0)[0])


def _noise(blocks: Integers) -> Floats:
    """The relative error of a standard deviation from so many blocks."""
    return 1 / np.sqrt(2 * (blocks - 1))[:, None, None]


def _samples(drives: Integers, moments: Floats) -> Samples:
    filled = drives[:, 0] > 0
    return Samples(drives[filled].astype(float), moments[filled])

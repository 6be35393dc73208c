"""Independent avalanches of a known rule, as sums over blocks, in memory that does not grow."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dasp.analysis.results import Floats
from dasp.core.adding import add_to_histogram
from dasp.core.exceptions import InputError
from dasp.core.parameters import measured_depths
from dasp.core.records import PIECE, Origin, check_count
from dasp.core.sums import ORDERS, SIZE_EDGES, Arrays

MAX_WHOLE = 2.0**53
BLOCKS = 512  # the error of an error is then 3%


def record_sums(origin: Origin, pieces: Iterable[Any]) -> Arrays:
    """As a run's, with a row for each block. Each piece has the columns `size` and `duration`.

    A record begins with a toppling, and so stands for K drives, of which the others are empty.
    The avalanches are dealt to the blocks at random, so that a file which has been sorted keeps its errors.
    """
    depths, dealer, done = measured_depths(origin.height), np.random.RandomState(0), 0
    moments, ends = np.zeros((BLOCKS, ORDERS)), np.zeros(BLOCKS * len(depths))
    histogram = np.zeros(len(SIZE_EDGES) - 1, np.int64)
    for sizes, durations in _evenly(pieces):
        _check(sizes, durations, origin.height, done)
        blocks, power = dealer.randint(BLOCKS, size=len(sizes)), np.ones(len(sizes))
        for order in range(ORDERS):
            power *= sizes
            moments[:, order] += np.bincount(blocks, power, BLOCKS)
        last = np.searchsorted(depths, durations) - 1
        ends += np.bincount(blocks * len(depths) + last, minlength=len(ends))
        add_to_histogram(histogram, np.ascontiguousarray(sizes))
        done += len(sizes)
    check_count(origin, done)
    survival = ends.reshape(BLOCKS, -1)[:, ::-1].cumsum(axis=1)[:, ::-1]
    used = survival[:, 0] > 0
    histogram[0] = (origin.rule.K - 1) * done
    return {
        "replica_drives": origin.rule.K * survival[used, 0].astype(np.int64),
        "replica_moments": moments[used, None],
        "replica_survival": survival[used],
        "histogram": histogram[None],
    }


def _evenly(pieces: Iterable[Any]) -> Iterator[Floats]:
    """Sizes and durations, PIECE at a time, so that even the rounding is the same for every kind of file."""
    held = np.zeros((2, 0))
    for piece in pieces:
        for start in range(0, len(piece["size"]), PIECE):
            fresh = [piece[name][start : start + PIECE] for name in ("size", "duration")]
            held = np.concatenate([held, fresh], axis=1)
            if held.shape[1] >= PIECE:
                yield held[:, :PIECE]
                held = held[:, PIECE:]
    yield held


def _check(sizes: Floats, durations: Floats, height: int, before: int) -> None:
    sound = (durations >= 1) & (durations <= height) & (durations <= sizes) & (sizes < MAX_WHOLE)
    sound &= (np.rint(sizes) == sizes) & (np.rint(durations) == durations)
    if not sound.all():
        at = int(sound.argmin())
        raise InputError(
            f"avalanche {before + at + 1:,} has the size {sizes[at]:g} and the duration {durations[at]:g}, "
            f"which none of L={height} can have; copy the file again"
        )

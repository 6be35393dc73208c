"""Independent avalanches of a known rule, as sums over blocks, in memory that does not grow."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from dasp.analysis.measured import Floats
from dasp.core.adding import add_to_histogram, powers
from dasp.core.parameters import measured_depths
from dasp.core.records import PIECE, ImpossibleRecord, Origin, check_count
from dasp.core.sums import ORDERS, SIZE_EDGES, Arrays

MAX_WHOLE = 2.0**53
BLOCKS = 512  # the error of an error is then 3%


def record_sums(origin: Origin, pieces: Iterable[Any], fractional: Sequence[float]) -> Arrays:
    """As a run's, with a row for each block. Each piece has the columns `size` and `duration`.

    A record begins with a toppling, and so stands for K drives, of which the others are empty.
    The avalanches are dealt to the blocks at random, so that a file which has been sorted keeps its errors.
    """
    depths, dealer, done = measured_depths(origin.height), np.random.RandomState(0), 0
    moments, ends = np.zeros((BLOCKS, ORDERS + len(fractional))), np.zeros(BLOCKS * len(depths))
    ended = np.zeros(BLOCKS * len(depths))
    histogram = np.zeros(len(SIZE_EDGES) - 1, np.int64)
    for sizes, durations in _evenly(_checked(pieces, origin.height)):
        blocks = dealer.randint(BLOCKS, size=len(sizes))
        moments += np.transpose([np.bincount(blocks, power, BLOCKS) for power in powers(sizes, fractional)])
        places = blocks * len(depths) + np.searchsorted(depths, durations) - 1
        ends += np.bincount(places, minlength=len(ends))
        ended += np.bincount(places, sizes, len(ends))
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
        "replica_ended": np.pad(ended.reshape(BLOCKS, -1)[used, :-1], ((0, 0), (1, 0))),
        "histogram": histogram[None],
    }


def _evenly(pieces: Iterable[Any]) -> Iterator[Floats]:
    """Sizes and durations, PIECE at a time, so that even the rounding is the same for every kind of file."""
    held = np.zeros((2, 0))
    for piece in pieces:
        held = np.concatenate([held, [piece["size"], piece["duration"]]], axis=1)
        if held.shape[1] >= PIECE:
            yield held[:, :PIECE]
            held = held[:, PIECE:]
    yield held


def _checked(pieces: Iterable[Any], height: int) -> Iterator[Any]:
    """Each row has a toppling, one has the peak flux, and none has more."""
    done = 0
    for whole in pieces:
        names = [
            name
            for name in ("size", "duration", "peak_flux")
            if name in (whole if isinstance(whole, dict) else whole.dtype.names)
        ]
        for start in range(0, len(whole["size"]), PIECE):
            piece = {name: np.asarray(whole[name][start : start + PIECE], float) for name in names}
            sizes, durations = piece["size"], piece["duration"]
            sound = (durations >= 1) & (durations <= height) & (durations <= sizes) & (sizes < MAX_WHOLE)
            sound &= (np.rint(sizes) == sizes) & (np.rint(durations) == durations)
            if "peak_flux" in piece:
                sound &= (durations - 1 + piece["peak_flux"] <= sizes) & (
                    sizes <= durations * piece["peak_flux"]
                )
            if not sound.all():
                at = int(sound.argmin())
                raise ImpossibleRecord(
                    done + at, {name: values[at] for name, values in piece.items()}, height
                )
            done += len(sizes)
            yield piece

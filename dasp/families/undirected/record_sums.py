"""The successive drives of one pile as sums over long stretches, in memory that does not grow."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dasp.core.adding import add_to_histogram, power_sums, sizes_by_duration
from dasp.core.records import ImpossibleRecord, Origin, check_count
from dasp.core.sums import OCTAVES, ORDERS, SIZE_EDGES, Arrays

from .defaults import turnover
from .rule import OBSERVABLES

MOST_STRETCHES = 128
TURNOVERS = 16  # in a stretch, so that stretches are as good as independent


def record_sums(origin: Origin, pieces: Iterable[Any], fractional: Sequence[float]) -> Arrays:
    """As a run's, with a row for each stretch."""
    rule, L, done = origin.rule, origin.height, 0
    rows = int(np.clip(origin.count / (TURNOVERS * turnover(rule, L)), 1, MOST_STRETCHES))
    drives, moments = (
        np.zeros(rows, np.int64),
        np.zeros((len(OBSERVABLES), rows, 1, ORDERS + len(fractional))),
    )
    by_duration = np.zeros((rows, 1, OCTAVES, 2))
    histograms = np.zeros((len(OBSERVABLES), 1, len(SIZE_EDGES) - 1), np.int64)
    for piece in pieces:
        size, duration, area = values = np.array([piece[one.name] for one in OBSERVABLES], float)
        sound = (size >= np.maximum(duration, area)) & (size <= duration * area) & (area <= L**rule.dimension)
        if not (
            sound := sound & (values >= 0).all(axis=0) & (size < 2**53) & (values % 1 == 0).all(axis=0)
        ).all():
            at = int(sound.argmin())
            raise ImpossibleRecord(done + at, {one.name: piece[one.name][at] for one in OBSERVABLES}, L)
        places = np.minimum((done + np.arange(len(size))) // -(-max(origin.count, 1) // rows), rows - 1)
        used, starts, counts = np.unique(places, return_index=True, return_counts=True)
        drives[used], done = drives[used] + counts, done + len(size)
        by_duration[:, 0] += sizes_by_duration(size, duration, places, rows)
        for sums, histogram, row in zip(moments, histograms, values, strict=True):
            if len(row):
                sums[used, 0] += power_sums(row, starts, fractional)
                add_to_histogram(histogram[0], row)
    check_count(origin, done)
    return {
        "replica_drives": drives,
        "by_duration": by_duration,
        **{f"replica_{one.key('moments')}": sums for one, sums in zip(OBSERVABLES, moments, strict=True)},
        **{one.key("histogram"): counts for one, counts in zip(OBSERVABLES, histograms, strict=True)},
    }

"""Two faults that no scatter between replicas shows: a transient that they share, and being copies."""

import numpy as np

from dasp.core.observable import SIZE, Observable

from ..measured import SUSPICIOUS_DEVIATION, Flags
from ..samples import Samples, normal_deviation, ratio
from .pooling import Part

DISTINCT_BINS = 10  # replicas with so many different sizes, and so many drives, are not equal by chance
LEAST_DRIVES = 100


def drifting(part: Part, observable: Observable) -> Flags:
    """By height: whether the replicas' first drives have another mean than their later ones."""
    sums, columns = part.of.sums, part.columns
    if (early := sums.get(f"replica_{observable.key('early')}")) is None or part.of.replicas < 2:
        return np.zeros(len(columns), bool)
    used = sums["replica_drives"] > 0
    counts, totals = np.moveaxis(early[used][:, columns], -1, 0)  # each [replica, height, part]
    drives, whole = (
        part.of.weights()[used][:, columns, None],
        part.of.moments(observable)[used][:, columns, :1],
    )
    # Paired, so that what a replica keeps for ever cancels.
    differences = totals - counts * whole / drives
    excess, first = differences.sum(axis=0), counts.sum(axis=0)
    paired = np.sqrt(((differences - ratio(counts, first, 0) * excess) ** 2).sum(axis=0))
    paired *= np.sqrt(len(drives) / max(len(drives) - 1, 1))
    # A few early drives may lack the rare large avalanches, and then scatter too little among themselves.
    all_of_it = Samples(drives[..., 0].astype(float), whole)
    expected = np.nan_to_num(all_of_it.error) * np.sqrt(first * (drives.sum(axis=0) - first))
    rounding = 1e-9 * totals.sum(axis=0)
    t = ratio(excess, np.maximum(np.maximum(paired, expected), rounding), 0)
    return np.abs(normal_deviation(t, len(drives))).max(axis=1) > SUSPICIOUS_DEVIATION


def copies(part: Part) -> int:
    """How many of its rows repeat another, as they do if a rule draws from a generator of its own."""
    sums = part.of.sums
    if np.count_nonzero(sums[SIZE.key("histogram")][-1]) < DISTINCT_BINS:
        return 0
    rows = part.of.moments(SIZE)[sums["replica_drives"] >= LEAST_DRIVES, -1]
    rows = rows[rows[:, 1] > 10 * rows[:, 0]]  # a row with only the smallest sizes can recur by chance
    return len(rows) - len(np.unique(rows, axis=0))

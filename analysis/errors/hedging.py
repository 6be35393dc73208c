"""Testing that raw and hedged sums have the same mean. The hedge alone would hide a faulty simulator."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from dasp.core.observable import Observable
from dasp.core.sums import HEDGED_ORDERS

from ..ensemble import Ensemble
from ..measured import HedgeCheck
from ..samples import Samples, effective_count, normal_deviation, ratio
from .pooling import Part

HEDGED = range(2, HEDGED_ORDERS + 1)
# A raw moment that is known worse than this hangs on a few avalanches, and is too skewed to test.
TESTABLE = 0.05


def check_hedge(parts: Iterable[Part], observable: Observable) -> HedgeCheck | None:
    """The worst deviation of raw minus hedged, in each file and in all together; None if none is testable."""
    hedged = [part.of for part in parts if part.of.has_hedged(observable)]
    together = defaultdict(list)
    for one in {one.stream: one for one in reversed(hedged)}.values():
        for height in one.heights:
            together[height].append(one)
    sets = [(one.name, [one], height) for one in hedged for height in one.heights]
    sets += [("the runs together", runs, height) for height, runs in together.items() if len(runs) > 1]
    checks = [check for name, runs, height in sets if (check := _check(name, runs, observable, height))]
    return max(checks, key=lambda check: abs(check.deviation), default=None)


def _unskewed_t(total: NDArray[np.float64], residuals: NDArray[np.float64]) -> NDArray[np.float64]:
    """A total over its error. A run that is short of large avalanches has both too small, and so a large t.

    Hall's cubic takes that out, by the skewness of the total. That is noisy, so it may only lessen t.
    """
    error = np.sqrt((residuals**2).sum(axis=0))
    t, skewness = ratio(total, error, 0), (ratio(residuals, error, 0) ** 3).sum(axis=0)
    cubic = t + skewness * t**2 / 3 + skewness**2 * t**3 / 27 + skewness / 6
    return np.where(np.abs(cubic) < np.abs(t), cubic, t)


def _check(name: str, runs: list[Ensemble], observable: Observable, height: int) -> HedgeCheck | None:
    kinds = [f"replica_{observable.key(kind)}" for kind in ("moments", "hedged")]
    rows = [
        (one.sums["replica_drives"][used], *(one.sums[key][used, at, 1:HEDGED_ORDERS] for key in kinds))
        for one in runs
        for at, used in [(one.heights.index(height), one.sums["replica_drives"] > 0)]
    ]
    drives, raw, hedged = (np.concatenate(arrays) for arrays in zip(*rows, strict=True))
    whole = Samples(drives[:, None].astype(float), raw[:, None])
    testable = ratio(whole.error[0], whole.mean[0]) <= TESTABLE
    if not testable.any():
        return None
    difference = raw - hedged
    residuals = (difference - whole.shares * difference.sum(axis=0)) * whole.gain
    t = np.where(testable, _unskewed_t(difference.sum(axis=0), residuals), 0)
    worst = int(np.abs(t).argmax())
    deviation = normal_deviation(t[worst], effective_count(drives.astype(float)))
    return HedgeCheck(float(deviation), name, height, HEDGED[worst])

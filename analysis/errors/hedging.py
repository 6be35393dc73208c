"""Testing that raw and hedged sums have the same mean. The hedge alone would hide a faulty simulator."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import special

from dasp.core.sums import HEDGED_ORDERS
from dasp.storage.runfile import Run

from ..results import HedgeCheck
from ..samples import Samples, effective_count, ratio
from .pooling import Part, name_of, stream_of

HEDGED = range(2, HEDGED_ORDERS + 1)
# A raw moment that is known worse than this hangs on a few avalanches, and is too skewed to test.
TESTABLE = 0.05


def check_hedge(parts: Iterable[Part]) -> HedgeCheck | None:
    """The worst deviation of raw minus hedged, in each file and in all together; None if none is testable."""
    hedged = [part.run for part in parts if part.run.replica_hedged is not None]
    seeds = {stream_of(run): run for run in reversed(hedged)}
    sets = [(name_of(run), [run]) for run in hedged] + [("the runs together", [*seeds.values()])] * (
        len(seeds) > 1
    )
    checks = [
        check
        for name, runs in sets
        for height in sorted({height for run in runs for height in run.parameters.heights})
        if (check := _check(name, runs, height))
    ]
    return max(checks, key=lambda check: abs(check.deviation), default=None)


def _unskewed_t(total: NDArray[np.float64], residuals: NDArray[np.float64]) -> NDArray[np.float64]:
    """A total over its error. A run that is short of large avalanches has both too small, and so a large t.

    Hall's cubic takes that out, by the skewness of the total. That is noisy, so it may only lessen t.
    """
    error = np.sqrt((residuals**2).sum(axis=0))
    t, skewness = ratio(total, error, 0), (ratio(residuals, error, 0) ** 3).sum(axis=0)
    cubic = t + skewness * t**2 / 3 + skewness**2 * t**3 / 27 + skewness / 6
    return np.where(np.abs(cubic) < np.abs(t), cubic, t)


def _check(name: str, runs: list[Run], height: int) -> HedgeCheck | None:
    rows = [
        (
            run.replica_drives[used],
            run.replica_moments[used, at, 1:HEDGED_ORDERS],
            run.replica_hedged[used, at, 1:],
        )
        for run in runs
        if run.replica_hedged is not None and height in run.parameters.heights
        for at, used in [(run.parameters.heights.index(height), run.replica_drives > 0)]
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
    # Student's t, as the normal deviation of the same chance.
    chance = special.stdtr(max(effective_count(drives.astype(float)) - 1, 1), -abs(t[worst]))
    deviation = np.sign(t[worst]) * -special.ndtri(max(chance, 1e-300))
    return HedgeCheck(float(deviation), name, height, HEDGED[worst])

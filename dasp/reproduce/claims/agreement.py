"""One verdict on many estimates that each have an exact value."""

from collections.abc import Iterable

import numpy as np

from ...analysis import Estimates
from ..verdict import Judgement, equal, limit

# A noisier estimate hangs on a few avalanches, and its error is not Gaussian.
MAX_ERROR = 0.02


def agreement(estimates: Iterable[Estimates], replicas: int) -> tuple[Judgement, str]:
    """The outcome, and the evidence in words."""
    table = [np.stack([part.mean, part.error, part.exact]).reshape(3, -1) for part in estimates]
    mean, error, known = np.concatenate(table, axis=1)
    used = (error > 0) & (error <= MAX_ERROR * known)
    if not used.any():
        return Judgement.UNDECIDED, f"no estimate has an error below {MAX_ERROR:.0%}"
    ratio, error = mean[used] / known[used], error[used] / known[used]
    worst, allowed = np.abs((ratio - 1) / error).max(), limit(len(ratio), replicas)
    return equal(ratio, error, 1, np.inf, replicas), (
        f"{len(ratio)} values with errors of {100 * error.min():.2g}% to {100 * error.max():.2g}%; "
        f"the worst is {worst:.1f} errors off, and chance allows {allowed:.1f}"
    )


def columns(estimates: Estimates, which: slice) -> Estimates:
    return Estimates(estimates.mean[:, which], estimates.error[:, which], estimates.exact[:, which])

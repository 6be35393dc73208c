"""The moment ratios g_n = ⟨s^n⟩⟨s⟩^(n-2) / ⟨s²⟩^(n-1), which tend to universal numbers."""

import numpy as np

from dasp.core.theory import Theory

from ..results import Floats, Integers, Moments, Ratios
from ..samples import Samples, ratio
from .estimates import enough_replicas


@np.errstate(over="ignore", invalid="ignore")  # a wild table may be beyond floats
def moment_ratios(moments: Moments, samples: Samples | None, theory: Theory, stationary: bool) -> Ratios:
    """Where conservation gives ⟨s⟩, each ratio takes that or the measured one, whichever has less error.

    Beside hedged moments the measured ⟨s⟩ is only noise. Beside raw ones its noise cancels most of theirs.
    """
    if moments.orders[:2].tolist() != [1, 2]:
        none = np.zeros((len(moments.heights), 0))
        return Ratios(none, none, none, moments.heights, moments.orders[:0], none > 0, none > 0, np.zeros(0))
    orders = moments.orders[2:]
    correlated = np.zeros(len(moments.heights), bool) if samples is None else enough_replicas(samples)
    mean, relative = _ratios(moments.mean, orders), _errors(moments, samples, measured=True)
    known = moments.mean.copy()
    known[:, 0] = moments.exact[:, 0] if stationary else np.nan
    other = _errors(moments, samples, measured=False)
    conserved = np.isfinite(known[:, :1]) & (other < relative)
    mean, relative = np.where(conserved, _ratios(known, orders), mean), np.where(conserved, other, relative)
    # A table may give ⟨s⟩ as exact, without an error.
    first = conserved | moments.reliable[:, :1] | ~(moments.error[:, :1] > 0)
    amplitudes = [theory.mean_size, *(theory.amplitude(n) or np.nan for n in moments.orders[1:].tolist())]
    return Ratios(
        mean=mean,
        error=mean * relative,
        exact=_ratios(moments.exact, orders),
        heights=moments.heights,
        orders=orders,
        reliable=first & moments.reliable[:, 1:2] & moments.reliable[:, 2:] & stationary,
        bounded=np.broadcast_to(~correlated[:, None], mean.shape),
        limit=_ratios(np.array([amplitudes]), orders)[0],
    )


def _ratios(moments: Floats, orders: Integers) -> Floats:
    """[height, order from 3], from moments whose first two columns are the orders 1 and 2."""
    logs = np.log(np.where(moments > 0, moments, np.nan))
    return np.exp(logs[:, 2:] + (orders - 2) * logs[:, :1] - (orders - 1) * logs[:, 1:2])


def _errors(moments: Moments, samples: Samples | None, measured: bool) -> Floats:
    """Relative. Without a covariance, the most that it can be if no two orders are anticorrelated."""
    n, relative = moments.orders[2:], ratio(moments.error, moments.mean)
    first = (n - 2) * measured
    bound = np.hypot(relative[:, 2:] + first * np.nan_to_num(relative[:, :1]), (n - 1) * relative[:, 1:2])
    if samples is None:
        return bound
    part = samples.influence
    whole = np.linalg.norm(part[..., 2:] + first * part[..., :1] - (n - 1) * part[..., 1:2], axis=0)
    return np.where(enough_replicas(samples)[:, None] & np.isfinite(bound), whole, bound)

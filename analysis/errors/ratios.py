"""The moment ratios g_n = ⟨s^n⟩⟨s⟩^(n-2) / ⟨s²⟩^(n-1), which tend to universal numbers."""

import numpy as np

from dasp.core.theory import Theory

from ..measured import Flags, Floats, Integers, Moments, Orders, Ratios
from ..samples import Samples, ratio
from .estimates import enough_replicas


@np.errstate(over="ignore", invalid="ignore")  # a wild table may be beyond floats
def moment_ratios(
    moments: Moments, rows: Samples | None, theory: Theory, stationary: bool
) -> tuple[Ratios, Samples | None]:
    """The ratios, and their samples. The `rows` show how the orders are correlated.

    Where conservation gives ⟨s⟩, each ratio takes that or the measured one, whichever has less error. Beside
    hedged moments the measured ⟨s⟩ is only noise. Beside raw ones its noise cancels most of theirs.
    """
    whole = np.flatnonzero(moments.orders % 1 == 0)
    moments, rows = moments._columns(whole), rows and Samples(rows.weights, rows.sums[..., whole])
    if moments.orders[:2].tolist() != [1, 2]:
        none, no_orders = np.zeros((len(moments.heights), 0)), np.zeros(0, np.int64)
        return Ratios(none, none, none, moments.heights, no_orders, none > 0, none > 0, np.zeros(0)), None
    orders = moments.orders[2:].astype(np.int64)
    correlated = np.zeros(len(moments.heights), bool) if rows is None else enough_replicas(rows)
    mean, known = _ratios(moments.mean, orders), moments.mean.copy()
    known[:, 0] = moments.exact[:, 0] if stationary else np.nan
    relative, other = (_errors(moments, rows, np.full(mean.shape, measured)) for measured in (True, False))
    conserved = np.isfinite(known[:, :1]) & (other < relative)
    mean, relative = np.where(conserved, _ratios(known, orders), mean), np.where(conserved, other, relative)
    # A table may give ⟨s⟩ as exact, without an error.
    first = conserved | moments.reliable[:, :1] | ~(moments.error[:, :1] > 0)
    amplitudes = [theory.mean_size, *(theory.amplitude(n) or np.nan for n in (2, *orders.tolist()))]
    return Ratios(
        mean=mean,
        error=mean * relative,
        exact=_ratios(moments.exact, orders),
        heights=moments.heights,
        orders=orders,
        reliable=first & moments.reliable[:, 1:2] & moments.reliable[:, 2:] & stationary,
        bounded=np.broadcast_to(~correlated[:, None], mean.shape),
        limit=_ratios(np.array([amplitudes]), orders)[0],
    ), rows and rows.products(_powers(orders, ~conserved), mean)


def _ratios(moments: Floats, orders: Integers) -> Floats:
    """[height, order from 3], from moments whose first two columns are the orders 1 and 2."""
    logs = np.log(np.where(moments > 0, moments, np.nan))
    return np.exp(logs[:, 2:] + (orders - 2) * logs[:, :1] - (orders - 1) * logs[:, 1:2])


def _powers(orders: Orders, measured: Flags) -> Floats:
    """[height, moment, ratio]: those of the moments in each ratio, in which ⟨s⟩ is `measured` or exact."""
    powers = np.tile(np.vstack([orders - 2, 1 - orders, np.eye(len(orders))]), (len(measured), 1, 1))
    powers[:, 0] *= measured
    return powers


def _errors(moments: Moments, rows: Samples | None, measured: Flags) -> Floats:
    """Relative. Without a covariance, the most that it can be if no two orders are anticorrelated."""
    n, relative = moments.orders[2:], ratio(moments.error, moments.mean)
    first = (n - 2) * measured
    bound = np.hypot(relative[:, 2:] + first * np.nan_to_num(relative[:, :1]), (n - 1) * relative[:, 1:2])
    if rows is None:
        return bound
    # A list's moments may have larger errors than its blocks give.
    more = np.maximum(ratio(moments.error[:, 1:2], rows.error[:, 1:2], 1), 1)
    whole = more * rows.products(_powers(n, measured), np.ones(bound.shape)).error
    return np.where(enough_replicas(rows)[:, None] & np.isfinite(bound), whole, bound)

"""How much of the hedge to take, so that a poor one does no harm.

raw + c (hedged - raw) has the right mean for any c that does not depend on the row that it is used for. So
each row takes the c that is best for all the other rows, and its own noise has no say.
"""

from dataclasses import replace

import numpy as np

from dasp.core.family import family_of
from dasp.core.observable import Observable
from dasp.core.theory import SETTLED

from ..ensemble import Ensemble
from ..measured import Floats
from ..samples import ratio

# Of the raw variance: a hedge that leaves less is taken whole, and a blend that leaves more is not taken.
WHOLE, WORTHLESS = 0.64, 0.8
LEAST_ROWS = 8  # with fewer, the rule decides
NARROW = 3  # up to this crossover, the hedge helps at every height


def blended(one: Ensemble) -> Ensemble:
    hedged = (observable for observable in one.observables if one.has_hedged(observable))
    return replace(one, blends={observable.name: _blend(one, observable) for observable in hedged})


def _blend(one: Ensemble, observable: Observable) -> Floats:
    """c [row, height, n - 1]."""
    drives, hedged = one.sums["replica_drives"], one.sums[f"replica_{observable.key('hedged')}"]
    if np.count_nonzero(drives) < LEAST_ROWS:
        crossover = family_of(one.rule).theory(one.rule, observable).crossover
        helps = (crossover <= NARROW) | (np.array(one.heights) >= SETTLED * crossover)
        return np.ones(hedged.shape) * helps[:, None]
    weights = drives[:, None, None].astype(float)
    means = (ratio(sums, weights, 0) for sums in (one.moments(observable)[..., : hedged.shape[-1]], hedged))
    x, y = (mean - np.median(mean[drives > 0], axis=0) for mean in means)

    def others(values: Floats) -> Floats:
        return (weights * values).sum(axis=0) - weights * values

    def scatter(a: Floats, b: Floats) -> Floats:
        return others(a * b) - others(a) * others(b) / (weights.sum() - weights)

    raw, shared, moved = scatter(x, x), scatter(x, x - y), scatter(x - y, x - y)
    best = np.clip(ratio(shared, moved, 1), 0, 1)
    worthwhile = raw - 2 * best * shared + best**2 * moved <= WORTHLESS * raw
    return np.where((scatter(y, y) <= WHOLE * raw) | (moved <= 0), 1.0, best * worthwhile)

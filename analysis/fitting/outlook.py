"""The error that the best fit would have with more data, or with greater heights."""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg, optimize

from ..measured import Floats
from .average import Average, average
from .best import Attempt
from .forms import series_for
from .points import Points

MOST_FACTOR = 1e4  # of the data: beyond it, corrections that cannot yet be seen would decide
LEAST_SAMPLES = 2  # for each point
AIM = 0.9  # of the target, since the cheapest of several forecasts tends to be a hopeful one
MOST_TRUTHS = 4
# The variance that a height brings is taken to grow as in the last GROWTH_STEPS, and by this power of L more:
# a hedge still improves at small L, and that hides how the noise will grow.
GROWTH_STEPS, FASTER = 3, 0.3


def needed(best: Attempt, points: Points, target: float, least: float) -> float:
    """By what factor, from `least` up, the data at these points must grow; infinite if none will do."""
    assert best.average
    # A covariance from samples lets the fit find combinations that only seem precise.
    spare = best.fit.dof / (best.average.points.samples - 1)
    points = replace(points, covariance=points.covariance / (1 - spare))
    least = max(least, LEAST_SAMPLES * len(points.covariance) / points.samples)
    law = replace(best.law, mu_1_error=best.law.mu_1_error * target / best.fit.D_error)
    series = series_for(best.task.theory, best.task.options.corrections)
    truths, weights, is_exact = _truths(best, best.average, points)

    def excess(log_factor: float) -> float:
        factor = math.exp(log_factor)
        more = replace(points, covariance=points.covariance / factor, samples=points.samples * factor)
        D, error = np.array([average(replace(more, logs=logs), series, law).estimate() for logs in truths]).T
        totals = np.hypot(error, D - best.task.theory.D if is_exact else 0)
        return float(np.average(np.log(totals / (AIM * target)), weights=weights))

    ends = math.log(least), math.log(MOST_FACTOR)
    if excess(ends[0]) <= 0:
        return least
    return math.exp(optimize.brentq(excess, *ends, xtol=0.05)) if excess(ends[1]) < 0 else math.inf


def _truths(best: Attempt, found: Average, points: Points) -> tuple[list[Floats], Floats, bool]:
    """What the points may be without their noise, with weights: the exact moments, or else the curves of the
    weightiest series. And whether it is the first."""
    pairs = zip(points.heights.tolist(), points.orders.tolist(), strict=True)
    logs = np.log([best.task.theory.moment(*pair) or np.nan for pair in pairs])
    if np.isfinite(logs + best.fit.bias).all():
        return [logs], np.ones(1), True
    heights, rows = np.unique(points.heights, return_inverse=True)
    orders, columns = np.unique(points.orders, return_inverse=True)
    top = np.argsort(found.weights)[-MOST_TRUTHS:]
    curves = [found.series[index].curve(heights.astype(float), orders)[rows, columns] for index in top]
    return curves, found.weights[top], False


def taller(points: Points, kept: int, octaves: int, nested: bool) -> Points:
    """The first `kept` heights of a full grid, and then so many doublings, whose values are left open.

    The noise that each new height brings is that of the last ones, grown. If heights are `nested`, they share
    their avalanches, and it adds to the noise of the height below.
    """
    orders, heights = np.unique(points.orders), np.unique(points.heights)[:kept]
    size, count = kept * len(orders), len(orders)
    steps = np.eye(size + octaves * count) - nested * np.eye(size + octaves * count, k=-count)
    own = steps[:size, :size] @ points.covariance[:size, :size] @ steps[:size, :size].T
    variances = np.log(own.diagonal()).reshape(kept, count).mean(axis=1)
    last = slice(max(kept - GROWTH_STEPS - 1, 1), None)
    growth = np.polyfit(np.log(heights[last]), variances[last], 1)[0] + FASTER
    new = own[-octaves * count :, -octaves * count :] * 2 ** (growth * octaves)
    sums = np.linalg.inv(steps)
    heights = np.concatenate([heights, heights[-1] * 2 ** np.arange(1, octaves + 1)])
    return replace(
        points,
        heights=np.repeat(heights, count),
        orders=np.tile(orders, len(heights)),
        merge=np.eye(len(steps)),
        groups=np.repeat(np.arange(len(heights)), count),
        covariance=sums @ linalg.block_diag(own, new) @ sums.T,
    )

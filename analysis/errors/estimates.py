"""Pooled samples as estimates, each with its error and, where one is known, its exact value."""

from dataclasses import replace

import numpy as np

from dasp.core.observable import Observable
from dasp.core.sums import ORDERS, SIZE_EDGES
from dasp.core.theory import Theory

from ..measured import Estimates, Flags, Floats, Integers, Moments, Sizes, Slopes
from ..reading.tables.moment_csv import MomentTable
from ..samples import MIN_REPLICAS, Samples, ratio
from .merging import merge
from .pooling import Pool

MAX_RELATIVE_ERROR = 0.1  # beyond it a moment hangs on a few avalanches, and its error is skewed
MAX_RAW_ERROR = 0.25  # the same for a hedged moment, which its own small error would not show


def enough_replicas(samples: Samples) -> Flags:
    return samples.count >= MIN_REPLICAS - 0.5


def _errors(pool: Pool, observable: Observable, samples: Samples) -> Floats:
    """Where replicas are too few, chunk merging may raise the errors."""
    enough = enough_replicas(samples)[:, None]
    if enough.all():
        return samples.error
    merged, weights = np.zeros(samples.mean.shape), np.zeros((len(samples.mean), 1))
    for part in pool.parts:
        rows, weight = np.searchsorted(pool.heights, part.heights), pool.worth(part.of)
        weights[rows] += weight
        if merging := merge(part.of, observable, pool.hedged):
            merged[rows] = np.hypot(merged[rows], weight * np.nan_to_num(merging.best_error[part.columns]))
    return np.where(
        enough, samples.error, np.fmax(samples.error, np.where(merged > 0, merged / weights, np.nan))
    )


def _is_reliable(samples: Samples, error: Floats) -> Flags:
    return enough_replicas(samples)[:, None] & (error > 0) & (error <= MAX_RELATIVE_ERROR * samples.mean)


def _exact_moments(theory: Theory, heights: Integers, unspoilt: Flags, orders: int) -> Floats:
    """[height, order]. Where avalanches wrapped, only conservation holds."""
    known = np.full((len(heights), orders), np.nan)
    known[:, 0] = theory.mean_size * heights
    first = 2 if theory.mean_size > 0 else 1
    for row in np.flatnonzero(unspoilt):
        known[row, first - 1 : ORDERS] = [
            theory.moment(int(heights[row]), n) or np.nan for n in range(first, ORDERS + 1)
        ]
    return known


def pooled_estimates(theory: Theory, pool: Pool, observable: Observable, samples: Samples) -> Moments:
    heights, orders, error = pool.heights, pool.orders, _errors(pool, observable, samples)
    reliable, known = (
        _is_reliable(samples, error),
        _exact_moments(theory, heights, pool.unspoilt, len(orders)),
    )
    hedged = raw = None
    if pool.is_hedged(observable).any():
        hedged = pool.by_height(lambda one: one.uses_hedge(observable), ORDERS) > 0
        raw_pool = replace(pool, hedged=False)
        raw_samples = raw_pool.moments(observable)
        raw = Estimates(raw_samples.mean, _errors(raw_pool, observable, raw_samples), known)
        reliable &= ~hedged | (raw.error <= MAX_RAW_ERROR * raw.mean)
    return Moments(
        mean=samples.mean,
        error=error,
        exact=known,
        heights=heights,
        orders=orders,
        reliable=reliable,
        drives=pool.by_height(lambda one: one.weights().sum(axis=0)),
        replicas=pool.by_height(lambda one: one.replicas),
        wrapped=pool.by_height(lambda one: one.spoilt),
        hedged=hedged,
        raw=raw,
    )


def table_estimates(table: MomentTable) -> Moments:
    """Another code's moments, whose errors are taken on trust."""
    heights, rows = np.unique(table.height, return_inverse=True)
    orders, columns = np.unique(table.order, return_inverse=True)
    mean, error, known = np.full((3, len(heights), len(orders)), np.nan)
    mean[rows, columns], error[rows, columns] = table.mean, table.error
    unknown = np.zeros(len(heights), np.int64)
    return Moments(mean, error, known, heights, orders, error > 0, unknown, unknown, unknown)


def local_slopes(moments: Moments, samples: Samples | None, mu_1: float) -> Slopes:
    """With too few replicas for a covariance, heights count as independent, which errs on the safe side."""
    relative = ratio(moments.error, moments.mean)
    error = np.hypot(relative[1:], relative[:-1])
    if samples is not None:
        enough = enough_replicas(samples)
        paired = (enough[1:] & enough[:-1])[:, None] & np.isfinite(error)
        error = np.where(paired, np.sqrt((np.diff(samples.influence, axis=1) ** 2).sum(axis=0)), error)
    logs = np.log(moments.heights)
    span, higher = np.diff(logs)[:, None], moments.orders > 1
    steps = moments.orders[higher] - 1

    def slope(values: Floats) -> Floats:
        rise = np.diff(np.log(np.where(values > 0, values, np.nan)), axis=0)
        return (rise[:, higher] / span - mu_1) / steps

    return Slopes(
        mean=slope(moments.mean),
        error=error[:, higher] / span / steps,
        exact=slope(moments.exact),
        heights=np.exp((logs[1:] + logs[:-1]) / 2),
        orders=moments.orders[higher],
    )


def pooled_sizes(pool: Pool, observable: Observable, moments: Moments) -> Sizes:
    counts = pool.by_height(lambda one: one.sums[observable.key("histogram")], len(SIZE_EDGES) - 1)
    return Sizes(pool.heights, SIZE_EDGES, counts, inflation(moments))


def inflation(moments: Moments) -> Floats:
    """A histogram is kept as a total, which shows no scatter. So its errors are those of independent
    avalanches, times the most by which correlations have raised those of the first five moments."""
    raw = moments.raw or moments
    alone = np.sqrt(
        ratio(
            np.maximum(raw.mean[:, 1:ORDERS:2] - raw.mean[:, : ORDERS // 2] ** 2, 0), moments.drives[:, None]
        )
    )
    return np.fmax.reduce(ratio(raw.error[:, : ORDERS // 2], alone), axis=1, initial=1, keepdims=True)

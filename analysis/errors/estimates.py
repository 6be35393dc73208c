"""Pooled samples as estimates, each with its error and, where one is known, its exact value."""

from collections.abc import Sequence

import numpy as np

from dasp.exact.theory import Theory
from dasp.model.tally import ORDERS, SIZE_EDGES

from ..model import Estimates, Flags, Floats, Flux, Merging, Moments, Sizes, Slopes
from ..reading.moment_csv import MomentTable
from ..reading.samples import MIN_REPLICAS, Samples, ratio
from .pooling import Pool

MAX_RELATIVE_ERROR = 0.1  # beyond it a moment hangs on a few avalanches, and its error is skewed


def enough_replicas(samples: Samples) -> Flags:
    return samples.count >= MIN_REPLICAS - 0.5


def pooled_estimates(
    theory: Theory, pool: Pool, samples: Samples, mergings: Sequence[Merging | None]
) -> Moments:
    """The moments. `mergings` goes with `pool.parts`; it raises the errors that rest on too few replicas."""
    heights, orders = pool.heights, np.arange(1, ORDERS + 1)
    drives = pool.by_height(lambda run: np.array(run.drives))
    wrapped = pool.by_height(lambda run: run.wrapped)
    merged = np.zeros(samples.mean.shape)
    for part, merging in zip(pool.parts, mergings, strict=True):
        if merging:
            rows = np.searchsorted(heights, part.heights)
            share = part.run.drives / drives[rows, None]
            merged[rows] = np.hypot(merged[rows], share * np.nan_to_num(merging.best_error[part.columns]))
    enough = enough_replicas(samples)[:, None]
    error = np.where(enough, samples.error, np.fmax(samples.error, np.where(merged > 0, merged, np.nan)))

    known = np.full(error.shape, np.nan)
    known[:, 0] = theory.mean_size * heights  # conservation holds on a cylinder of any width
    for row in np.flatnonzero((wrapped == 0) | pool.keep_wrapped):
        known[row, 1:] = [theory.moment(int(heights[row]), order) or np.nan for order in orders[1:].tolist()]
    return Moments(
        mean=samples.mean,
        error=error,
        exact=known,
        heights=heights,
        orders=orders,
        reliable=enough & (error > 0) & (error <= MAX_RELATIVE_ERROR * samples.mean),
        drives=drives,
        replicas=pool.by_height(lambda run: run.replica_count.sum()),
        wrapped=wrapped,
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


def pooled_sizes(pool: Pool) -> Sizes:
    return Sizes(pool.heights, SIZE_EDGES, pool.by_height(lambda run: run.histogram, len(SIZE_EDGES) - 1))


def pooled_flux(theory: Theory, pool: Pool) -> Flux | None:
    depths, samples = pool.flux()
    if not len(depths):
        return None
    survival, squared = np.full((2, len(depths)), np.nan)
    for known, by_row in ((survival, theory.survival), (squared, theory.flux_squared)):
        values = by_row(int(depths[-1]) + 1)
        known[depths < len(values)] = values[depths[depths < len(values)]]
    conserved = np.full(len(depths), 1.0 if theory.mean_size > 0 else np.nan)
    mean, error = samples.mean.T, samples.error.T
    return Flux(
        depths,
        survival=Estimates(mean[0], error[0], survival),
        mean=Estimates(mean[1], error[1], conserved),
        squared=Estimates(mean[2], error[2], squared),
    )

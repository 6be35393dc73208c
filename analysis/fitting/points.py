"""The logarithms that the best fit takes, and their covariance."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors.estimates import enough_replicas
from ..measured import Floats, Integers, Orders
from ..samples import Samples
from .joint import covariance_samples, require_samples, whitening
from .scaling import FitError
from .task import groups_of

ENOUGH_HEIGHTS = 5  # with fewer, a correction cannot be told from a change of the exponent
MOST_GROUPS = 20  # more heights than this are averaged in groups, so that the time grows in step with them
SAMPLES_A_POINT = 1.6  # with fewer, the noise in the covariance costs more than the points bring
LEAST_ERROR = 1e-13  # a relative error below this is rounding


@dataclass(frozen=True)
class Points:
    """Each point is the weighted mean of ln⟨s^n⟩ over a group of neighbouring heights, most often of one.

    A form is averaged in the same way, so that the grouping costs no accuracy.
    """

    heights: NDArray[Any]  # [R], of the moments
    orders: Orders  # [R]
    logs: Floats  # [R]
    merge: Floats  # [P, R]: from moments to points
    groups: Integers  # [P], from 0
    covariance: Floats  # [P, P]
    samples: float = math.inf  # behind the covariance; infinite where only errors were given

    @property
    def from_samples(self) -> bool:
        return math.isfinite(self.samples)

    @cached_property
    def whitener(self) -> Floats:
        return whitening(self.covariance)

    @cached_property
    def point_orders(self) -> Orders:
        return self.orders[self.merge.argmax(axis=1)]

    def correlated(self, neighbours: float) -> "Points":
        """With independent heights, and this correlation between the orders n and n + 1 of each."""
        n, errors = self.point_orders, np.sqrt(self.covariance.diagonal())
        correlation = np.equal.outer(self.groups, self.groups) * neighbours ** np.abs(n - n[:, None])
        return replace(self, covariance=correlation * np.outer(errors, errors))


def gather(heights: Integers, orders: Orders, mean: Floats, error: Floats, samples: Samples | None) -> Points:
    """From arrays [height, order] that have NaN for a gap. The covariance is that of the samples behind them
    if they can give one; otherwise all points are independent."""
    if samples is not None and np.isfinite(mean).all() and enough_replicas(samples).all():
        room = int(len(samples.weights) / SAMPLES_A_POINT / len(orders))
        points = _grouped(heights, orders, mean, error, min(max(room, ENOUGH_HEIGHTS), MOST_GROUPS))
        influence = samples.influence.reshape(len(samples.weights), -1) @ points.merge.T
        covariance = influence.T @ influence + LEAST_ERROR**2 * np.eye(len(points.merge))
        try:
            count = covariance_samples(samples, influence)
            require_samples(len(covariance) + 1, count)
            whitening(covariance)
            return replace(points, covariance=covariance, samples=count)
        except FitError:
            pass
    return _grouped(heights, orders, mean, error, MOST_GROUPS)


def _grouped(heights: Integers, orders: Orders, mean: Floats, error: Floats, most: int) -> Points:
    rows, columns = np.nonzero(np.isfinite(mean))
    precision = np.maximum((error / mean)[rows, columns], LEAST_ERROR) ** -2
    keys, places = np.unique(groups_of(heights, most)[rows] * len(orders) + columns, return_inverse=True)
    merge = (places == np.arange(len(keys))[:, None]) * precision
    variances = 1 / merge.sum(axis=1)
    groups = np.unique(keys // len(orders), return_inverse=True)[1]
    logs = np.log(mean[rows, columns])
    return Points(
        heights[rows], orders[columns], logs, merge * variances[:, None], groups, np.diag(variances)
    )

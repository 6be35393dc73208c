"""Choosing the joint fit's form by what it makes of the exact moments, weighted as the measured ones are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import exact
from ..analysis import JointData, joint_fit
from ..model.rule import Rule
from . import paper

# The highest orders that are known exactly for every rule and height, so the fit's bias is known too.
ORDERS = (2, 3)
LEAST_HEIGHTS = (16, 32, 64, 128, 256, 512)
MOST_TERMS = 5
MAX_BIAS = 1 / 3  # in standard deviations of D
MAX_MISFIT = 1 / 2  # in standard deviations of χ²


@dataclass(frozen=True)
class Trial:
    """One form of the fit, on the exact moments. A fit that cannot be made has NaN for its numbers."""

    min_height: int
    terms: int  # of the corrections L^(-1/2), L^(-1), ...
    bias: float  # D - 3/2
    error: float  # one standard deviation of D, were the covariance known exactly
    misfit: float  # the χ² that is left, in standard deviations of χ²

    @property
    def corrections(self) -> tuple[float, ...]:
        return _powers(self.terms)

    @property
    def ratio(self) -> float:
        return self.bias / self.error

    @property
    def flaw(self) -> float:
        """Below 1 is sound. A form that misses the moments is not, even if its faults cancel in D."""
        if math.isnan(self.ratio):
            return math.inf
        return max(abs(self.ratio) / MAX_BIAS, self.misfit / MAX_MISFIT)


def study_bias(rule: Rule, data: JointData) -> list[Trial]:
    """Try every form. Of `data` only the relative covariance is used, so the measured means have no say."""
    means = np.column_stack([exact.moments(rule, data.heights, order) for order in data.orders])
    scale = (means / data.means).ravel()
    covariance = data.covariance * np.outer(scale, scale)
    trials = []
    for least in LEAST_HEIGHTS:
        first = int(np.searchsorted(data.heights, least))
        points = slice(first * len(data.orders), None)
        kept = data.heights[first:], data.orders, means[first:], covariance[points, points]
        for terms in range(MOST_TERMS + 1):
            fit = joint_fit(*kept, corrections=_powers(terms))
            misfit = fit.chi_squared / math.sqrt(2 * max(fit.dof, 1))
            trials.append(Trial(least, terms, fit.D - paper.D, fit.D_error, misfit))
    return trials


def choose(trials: Sequence[Trial]) -> Trial:
    """The most precise of the sound forms; if none is sound, the least flawed."""
    sound = [trial for trial in trials if trial.flaw < 1]
    return min(sound, key=lambda trial: trial.error) if sound else min(trials, key=lambda trial: trial.flaw)


def _powers(terms: int) -> tuple[float, ...]:
    return tuple(term / 2 for term in range(1, terms + 1))

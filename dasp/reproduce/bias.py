"""The joint fit's own bias: what it makes of the exact moments, weighted as it weights the measured ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import exact
from ..analysis import JointData, joint_fit
from ..rule import Rule
from . import paper

LEAST_HEIGHTS = (16, 32, 64, 128, 256, 512)
MOST_TERMS = 5


@dataclass(frozen=True)
class Trial:
    """One form of the fit. A fit that cannot be made has NaN for its numbers."""

    min_height: int
    terms: int  # of the corrections L^(-1/2), L^(-1), ...
    bias: float  # D - 3/2 on the exact moments
    error: float  # one standard deviation of D

    @property
    def ratio(self) -> float:
        return self.bias / self.error


def corrections(terms: int) -> tuple[float, ...]:
    return tuple(term / 2 for term in range(1, terms + 1))


def study_bias(rule: Rule, data: JointData) -> list[Trial]:
    """Try every form. Of `data` only the relative covariance is used, so the measured means have no say."""
    means = np.column_stack([exact.moments(rule, data.heights, order) for order in data.orders])
    scale = (means / data.means).ravel()
    covariance = data.covariance * np.outer(scale, scale)
    trials = []
    for least in LEAST_HEIGHTS:
        first = int(np.searchsorted(data.heights, least))
        points = slice(first * len(data.orders), None)
        for terms in range(MOST_TERMS + 1):
            fit = joint_fit(
                data.heights[first:],
                data.orders,
                means[first:],
                covariance[points, points],
                corrections=corrections(terms),
            )
            trials.append(Trial(least, terms, fit.D - paper.D, fit.D_error))
    return trials


def find_trial(trials: Sequence[Trial], min_height: int, terms: int) -> Trial:
    return next(trial for trial in trials if (trial.min_height, trial.terms) == (min_height, terms))

"""Judging a form of the joint fit by what it makes of the exact moments, weighted as the measured ones are.

A finite number of correction terms biases D, and Q hardly notices.
"""

import math
from collections.abc import Sequence

from ..results import Trial

MAX_BIAS = 1 / 3  # in errors of D; it adds 5% to the root mean square deviation
MAX_MISFIT = 1 / 2  # in standard deviations of χ²


def flaw(trial: Trial) -> float:
    """Below 1 is sound. A form that misses the moments is not, even if its faults cancel in D."""
    if math.isnan(trial.ratio):
        return math.inf
    return max(abs(trial.ratio) / MAX_BIAS, trial.misfit / MAX_MISFIT)


def ranking(trials: Sequence[Trial]) -> list[int]:
    """As indices: the sound forms from the most precise, then the others from the least flawed."""
    return sorted(range(len(trials)), key=lambda index: (max(flaw(trials[index]), 1), trials[index].error))

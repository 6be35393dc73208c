"""The exponent μ₁ of the mean size, where no theory gives it."""

import enum
import math
from dataclasses import dataclass, replace

import numpy as np

from dasp.core.theory import CONSERVED_MU_1, NO_THEORY

from ..linked import Linked
from ..samples import ratio
from .average import fit_alone
from .best import best_fit, best_orders
from .forms import Law
from .scaling import FitError
from .task import Task

AGREEMENT = 3  # errors
# The small avalanches add a constant to the mean, which is a correction L^-μ₁. Below this μ₁ it is too slow
# to fit, and below 0 it is all that is left, as with the duration and the area of a pile driven at its edge.
LEAST_SCALING = 0.5


class Basis(enum.Enum):
    THEORY = enum.auto()
    ORDER_ONE = enum.auto()
    OTHER_ORDERS = enum.auto()
    ASSUMED = enum.auto()


@dataclass(frozen=True)
class FirstExponent:
    """μ₁ in ⟨s⟩ ~ L^μ₁."""

    value: float
    error: float
    source: Basis
    linked: Linked | None = None  # if it is from order 1

    @property
    def rounded(self) -> tuple[float, float]:
        """The value and the error for the fits of one form, which take the paper's μ₁ if the data allow."""
        agrees = self.error and abs(self.value - CONSERVED_MU_1) < AGREEMENT * self.error
        return (CONSERVED_MU_1, 0.0) if agrees else (self.value, self.error)


def first_exponent(task: Task) -> FirstExponent:
    """The theory's; or else measured, whatever orders and corrections the user asks for."""
    if not math.isnan(task.theory.mu_1):
        return FirstExponent(task.theory.mu_1, 0.0, Basis.THEORY)
    own = _of_order_one(task)
    if own and own.value >= LEAST_SCALING:
        return own
    task = task.given(orders=None, corrections=None)
    if not (fit := best_fit(task, best_orders(task, 2), Law(CONSERVED_MU_1, math.inf)).fit).failure:
        return FirstExponent(fit.mu_1, fit.mu_1_error, Basis.OTHER_ORDERS)
    return own or FirstExponent(CONSERVED_MU_1, 0.0, Basis.ASSUMED)


def _of_order_one(task: Task) -> FirstExponent | None:
    """A table may give ⟨s⟩ as exact. It then counts as no better than the best fitted order of its height."""
    moments, samples = task.moments, task.samples
    if 1 not in moments.orders or not task.orders:
        return None
    if not (moments.error[:, 0] > 0).all():
        relative = np.where(moments.error > 0, ratio(moments.error, moments.mean), np.nan)
        error, least = moments.error.copy(), np.fmin.reduce(relative[:, task.columns(task.orders)], axis=1)
        error[:, 0] = np.where(error[:, 0] > 0, error[:, 0], moments.mean[:, 0] * least)
        moments, samples = replace(moments, error=error), None
    rows = replace(task, moments=moments).rows([1])
    values = moments.heights[rows], moments.mean[rows, 0], moments.error[rows, 0]
    try:
        found = fit_alone(*values, samples and samples.select(rows, [0]), NO_THEORY)
    except FitError:
        return None
    return FirstExponent(*found.estimate(), Basis.ORDER_ONE, found.linked(task.influence(found.points)))

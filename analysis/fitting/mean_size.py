"""The exponent μ₁ of the mean size, where no theory gives it."""

import enum
import math
from dataclasses import dataclass, replace

import numpy as np

from dasp.core.theory import CONSERVED_MU_1

from ..samples import ratio
from .best import best_fit
from .task import Task

AGREEMENT = 3  # errors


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

    @property
    def rounded(self) -> tuple[float, float]:
        """The value and the error for the fits of one form, which take the paper's μ₁ if the data allow."""
        agrees = self.error and abs(self.value - CONSERVED_MU_1) < AGREEMENT * self.error
        return (CONSERVED_MU_1, 0.0) if agrees else (self.value, self.error)


def first_exponent(task: Task) -> FirstExponent:
    """The theory's; or else measured, whatever orders and corrections the user asks for."""
    if not math.isnan(task.theory.mu_1):
        return FirstExponent(task.theory.mu_1, 0.0, Basis.THEORY)
    task = task.given(orders=None, corrections=None)
    if 1 in task.moments.orders and not (fit := best_fit(_with_errors(task), (1,), 0.0, 0.0)).failure:
        return FirstExponent(fit.D, fit.D_error, Basis.ORDER_ONE)
    if not (fit := best_fit(task, task.affordable(task.orders), CONSERVED_MU_1, math.inf)).failure:
        return FirstExponent(fit.mu_1, fit.mu_1_error, Basis.OTHER_ORDERS)
    return FirstExponent(CONSERVED_MU_1, 0.0, Basis.ASSUMED)


def _with_errors(task: Task) -> Task:
    """A table may give ⟨s⟩ as exact. It then counts as no better than the best other order of its height."""
    moments = task.moments
    if (moments.error[:, 0] > 0).all():
        return task
    relative = np.where(moments.error > 0, ratio(moments.error, moments.mean), np.nan)
    error = moments.error.copy()
    error[:, 0] = np.where(
        error[:, 0] > 0, error[:, 0], moments.mean[:, 0] * np.fmin.reduce(relative, axis=1)
    )
    return replace(task, moments=replace(moments, error=error), samples=None)

"""The best fit of one column at a time: the exponent of each order, and the limit of each moment ratio."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..measured import Estimates, Ratios
from ..results import Exponent
from ..samples import Samples
from .average import fit_alone
from .doubts import POOR_Q
from .points import ENOUGH_HEIGHTS
from .scaling import FitError
from .task import Task

EXTRAPOLATED = (3, 4)  # higher ratios say little more, with more noise


def order_exponents(task: Task) -> Iterator[Exponent]:
    """μ_n for order 1 and the orders to fit, also where no single D describes them."""
    moments = task.moments
    for order in [1] * (1 in moments.orders) + list(task.orders):
        rows, (column,), steps = task.rows([order]), task.columns([order]), order - 1 or 1
        values = moments.heights[rows], moments.mean[rows, column], moments.error[rows, column]
        theory = task.theory if order > 1 else replace(task.theory, logarithm=0.0)
        try:
            found = fit_alone(*values, task.samples and task.samples.select(rows, [column]), theory, order)
        except FitError:
            continue
        (slope, error), (chi_squared, dof, q) = found.estimate(), found.goodness
        reliable = len(rows) >= ENOUGH_HEIGHTS and moments.reliable[rows, column].all() and not q < POOR_Q
        yield Exponent(order, steps * slope, steps * error, chi_squared, dof, q, bool(reliable))


def extrapolated(ratios: Ratios, samples: Samples | None, task: Task) -> Estimates:
    """`samples` are those of the ratios. A limit that would not be reliable is NaN."""
    mean, error = np.full((2, len(ratios.orders)), np.nan)
    for column in np.flatnonzero(np.isin(ratios.orders, EXTRAPOLATED)):
        rows = task.rows([2, ratios.orders[column]])
        rows = rows[ratios.reliable[rows, column] & (ratios.error[rows, column] > 0)]
        if len(rows) < ENOUGH_HEIGHTS:
            continue
        values = ratios.heights[rows], ratios.mean[rows, column], ratios.error[rows, column]
        try:
            found = fit_alone(*values, samples and samples.select(rows, [column]), task.theory, level=True)
        except FitError:
            continue
        if not found.goodness[2] < POOR_Q and (logs := found.estimate())[1] < 1:
            mean[column] = math.exp(logs[0])
            error[column] = mean[column] * logs[1]
    return Estimates(mean, error, ratios.limit)

"""The best fit of a set of moments: which of them it takes, and its trial on the exact ones."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..linked import Linked
from ..measured import Flags
from ..results import BestFit
from .average import Average, average, with_correlation
from .forms import Law, series_for
from .points import ENOUGH_HEIGHTS, Points, gather
from .scaling import FitError
from .task import Task


@dataclass(frozen=True)
class Attempt:
    """A best fit, with what it was made from. `average` is None if it failed."""

    fit: BestFit
    task: Task
    law: Law
    average: Average | None = None

    def again(self, task: Task, law: Law | None = None, orders: tuple[float, ...] = ()) -> "Attempt":
        """With other options, another theory, another law or other orders, and without a trial."""
        orders = orders or self.fit.orders
        same = self.average if (task.options, orders) == (self.task.options, self.fit.orders) else None
        return _attempt(task, orders, law or self.law, same.points if same else None)


def with_links(best: Attempt, mu_1: Linked | None) -> BestFit:
    """Its fit, with D and D - μ₁ as the relations need them."""
    if not (found := best.average):
        return best.fit
    influence, bias = best.task.influence(found.points), np.nan_to_num(best.fit.bias)
    both = (found.linked(influence, which, mu_1) for which in (0, 2))
    return replace(best.fit, linked=tuple(replace(one, error=math.hypot(one.error, bias)) for one in both))


def best_orders(task: Task, fewest: int = 1) -> tuple[float, ...]:
    """Unless the user chose: those on which the fit can be tried, if any, as far as the samples allow."""
    known = () if task.options.orders else task.known(task.orders)
    return task.affordable(known or task.orders, fewest)


def best_fit(task: Task, orders: tuple[float, ...], law: Law) -> Attempt:
    """What it misses the exact D by, given the exact moments, is its `bias`, and is part of its error."""
    found = _attempt(task, orders, law)
    if not found.average:
        return found
    trial, fit = found, found.fit
    if task.known(fit.orders) != fit.orders:  # the low orders that are known stand in
        low = task.given(orders=None)
        trial = _attempt(low, best_orders(low), law) if low.known(low.orders) else Attempt(fit, task, law)
    if not trial.average:
        return found
    exact = task.moments.exact[task.places(trial.average.points)]
    bias = trial.average.given(np.log(exact)) - task.theory.D
    total, systematic = math.hypot(fit.D_error, bias), math.hypot(fit.systematic_error, bias)
    return replace(found, fit=replace(fit, bias=bias, D_error=total, systematic_error=systematic))


def _attempt(task: Task, orders: tuple[float, ...], law: Law, points: Points | None = None) -> Attempt:
    options, moments = task.options, task.moments
    fit = BestFit("best", orders=orders, corrections=options.corrections or (), mu_1=law.mu_1)
    try:
        task.require_data()
        used = task.usable & task.in_range[:, None] & np.isin(moments.orders, orders)
        richest = orders[used[:, task.columns(orders)].sum(axis=0).argmax()]
        task.require_rows([richest], 2 + len(fit.corrections), fit.corrections)
        points = points or with_correlation(_points(task, used), law)
        found = average(points, series_for(task.theory, options.corrections), law)
    except FitError as error:
        return Attempt(replace(fit, mu_1_error=math.nan, failure=str(error)), task, law)
    (D, total), (chi_squared, dof, q) = found.estimate(), found.goodness
    mu_1, mu_1_error = found.estimate(1) if law.mu_1_error else (law.mu_1, 0.0)
    statistical, heights = found.statistical_error(), np.unique(points.heights)
    fit = replace(
        fit,
        D=D,
        D_error=total,
        statistical_error=statistical,
        systematic_error=math.sqrt(total**2 - statistical**2),
        mu_1=mu_1,
        mu_1_error=mu_1_error,
        chi_squared=chi_squared,
        dof=dof,
        q=q,
        heights=tuple(heights.tolist()),
        orders=tuple(np.unique(points.orders).tolist()),
        forms=found.shares,
        method=_method(task, points),
        reliable=bool(moments.reliable[used].all()) and len(heights) >= ENOUGH_HEIGHTS,
    )
    return Attempt(fit, task, law, found)


def _points(task: Task, used: Flags) -> Points:
    moments, rows, columns = task.moments, np.flatnonzero(used.any(axis=1)), np.flatnonzero(used.any(axis=0))
    grid = np.ix_(rows, columns)
    mean, samples = np.where(used, moments.mean, np.nan), task.samples and task.samples.select(rows, columns)
    return gather(moments.heights[rows], moments.orders[columns], mean[grid], moments.error[grid], samples)


def _method(task: Task, points: Points) -> str:
    theory, options = task.theory, task.options
    if options.corrections is not None:
        terms = "the corrections asked for" if options.corrections else "no corrections"
    elif theory.logarithm:
        terms = "powers of 1/L"
    else:
        terms = (
            "the rule's own corrections"
            if theory.corrections
            else "corrections of an unknown leading exponent"
        )
    none = f", assuming no logarithms (see {options.name('logarithm')})" if task.may_have_logarithm else ""
    logs = " and logarithms" if theory.logarithm else none
    covariance = "the full covariance" if points.from_samples else "independent heights"
    return f"Bayesian average over all heights, with {terms}{logs}, and {covariance}"

"""The joint fit of pooled replicas: its orders, its least height and its correction terms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..measured import Integers
from ..notation import listed
from ..results import Fit, Trial
from ..samples import Samples
from . import bias
from .jackknife import jackknife_error
from .joint import (
    SPARE_SAMPLES,
    JointData,
    equivalent_chi_squared,
    heights_needed,
    measure,
    require_samples,
    solve,
)
from .scaling import FitError, Problem
from .task import Task, groups_of, starts

MOST_HEIGHTS = 32  # the time grows as the cube of their number
LARGE_BIAS = 1 / 2  # in errors
JACKKNIFE_TOLERANCE = 1.5  # the factor by which its error may exceed that of least squares


@dataclass(frozen=True)
class _Form:
    fit: Fit  # still without numbers
    rows: Integers
    samples: Samples  # at the fitted heights and orders
    data: JointData
    problem: Problem

    @property
    def dof(self) -> int:
        return _dof(self.problem)

    @property
    def inflation(self) -> float:
        """What the noise in the covariance multiplies the error by, on average."""
        nu, m = self.data.samples - 1, self.dof
        return math.sqrt(nu * (nu - 1) / ((nu - m - 1) * (nu - m - 2)))


def fit_replicas(task: Task, mu_1: float, mu_1_error: float, best: Fit) -> Fit:
    """The joint fit, with its bias and the jackknife's error. `best` guides it where nothing is exact."""
    blank = Fit(
        "joint",
        orders=task.orders,
        corrections=task.options.corrections or (),
        mu_1=mu_1,
        mu_1_error=mu_1_error,
    )
    try:
        task.require_data()
        if task.samples is None:
            raise FitError("it needs the covariance between replicas, which other codes' data do not have")
        known = task.known(task.orders)
        orders = task.affordable(task.orders if task.options.orders else known or task.orders)
        forms = _forms(task, task.samples, replace(blank, orders=orders))
        # Where a fitted order is not known exactly, the low ones that are stand in.
        judges = orders if task.known(orders) == orders else task.known(task.given(orders=None).orders)
        trials = tuple(_trials(task, task.samples, forms, judges)) if judges else ()
        fit = _chosen(forms, trials, bias.ranking(trials) if trials else _by_data(forms, best))
    except FitError as error:
        return replace(blank, failure=str(error))
    points = np.outer(np.isin(task.moments.heights, fit.heights), np.isin(task.moments.orders, fit.orders))
    return replace(
        fit, reliable=bool(task.moments.reliable[points].all()) and not (is_biased(fit) or is_skewed(fit))
    )


def is_biased(fit: Fit) -> bool:
    return abs(fit.bias) > LARGE_BIAS * fit.D_error


def is_skewed(fit: Fit) -> bool:
    return fit.jackknife_error > JACKKNIFE_TOLERANCE * fit.least_squares_error


def _forms(task: Task, samples: Samples, blank: Fit) -> list[_Form]:
    """Every least height with every number of terms, but for what the user has fixed."""
    options, powers, orders = task.options, task.theory.powers, blank.orders
    ladder = [powers[:terms] for terms in range(len(powers) + 1)]
    series = ladder if options.corrections is None else [options.corrections]
    fewest = heights_needed(len(series[0]), len(orders))
    usable = _thinned(task, task.require_rows(orders, fewest, series[0]))
    forms, failures = [], []
    for start in [0] if options.min_height else starts(task.moments.heights[usable]):
        if len(rows := usable[start:]) < fewest:
            break
        heights, chosen = task.moments.heights[rows], samples.select(rows, task.columns(orders))
        try:
            _require_replicas(task, heights, chosen)
            data = measure(tuple(heights.tolist()), orders, chosen)
            require_samples(data.means.size, data.samples)
            problem = Problem(heights.astype(float), orders, data.means, data.whitener, (), blank.mu_1)
        except FitError as error:
            failures.append(error)
            continue
        for terms in series:
            if len(rows) >= heights_needed(len(terms), len(orders)):
                fit = replace(blank, heights=data.heights, corrections=terms)
                forms.append(_Form(fit, rows, chosen, data, replace(problem, corrections=terms)))
    if not forms:
        raise failures[-1]
    return forms


def _thinned(task: Task, rows: Integers) -> Integers:
    """Of each group of neighbouring heights, the one with the most drives, and of those the greatest."""
    groups = groups_of(task.moments.heights[rows], MOST_HEIGHTS)
    ranked = np.lexsort((task.moments.drives[rows], groups))
    return rows[ranked[np.diff(groups[ranked], append=MOST_HEIGHTS) > 0]]


def _require_replicas(task: Task, heights: Integers, samples: Samples) -> None:
    orders, name = samples.sums.shape[2], task.options.name
    thin = heights[samples.count < orders + SPARE_SAMPLES - 1e-6]
    if 0 < len(thin) < len(heights):
        raise FitError(
            f"too few replicas at {listed(thin)} for a covariance; run more replicas there, "
            f"or leave those heights out with {name('min_height')} or {name('max_height')}"
        )
    require_samples(len(heights) * orders, len(samples.weights))


def _trials(
    task: Task, samples: Samples, forms: Sequence[_Form], judges: tuple[float, ...]
) -> Iterator[Trial]:
    """Each form on the exact moments of the orders `judges`. The measured means have no say."""
    columns, exact_D = task.columns(judges), task.theory.D
    whiteners = {form.fit.heights: form.problem.whitener for form in forms if form.fit.orders == judges}
    for form in forms:
        heights = form.fit.heights
        if heights not in whiteners:
            whiteners[heights] = measure(heights, judges, samples.select(form.rows, columns)).whitener
        means = task.moments.exact[np.ix_(form.rows, columns)]
        problem = replace(form.problem, orders=judges, means=means, whitener=whiteners[heights])
        D, error, chi_squared = problem.near(exact_D)
        if judges != form.fit.orders:
            error = form.problem.near(exact_D)[1]
        misfit = chi_squared / math.sqrt(2 * max(_dof(problem), 1))
        yield Trial(heights[0], len(problem.corrections), D - exact_D, error * form.inflation, misfit)


def _by_data(forms: Sequence[_Form], best: Fit) -> list[int]:
    """By Akaike's criterion, among the forms that claim no more precision than the best fit."""
    keys = []
    for form in forms:
        _, error, T2 = form.problem.near(best.D)
        criterion = float(equivalent_chi_squared(T2, form.dof, form.data.samples)) - 2 * form.dof
        shortfall = max(best.D_error - error * form.inflation, 0)
        keys.append((shortfall, criterion) if math.isfinite(criterion) else (math.inf, 0))
    return sorted(range(len(forms)), key=keys.__getitem__)


def _chosen(forms: Sequence[_Form], trials: tuple[Trial, ...], ranking: Sequence[int]) -> Fit:
    """The first that converges, unless its error turns out too small for its bias and a sound one is left."""
    fits: list[Fit] = []
    failures = []
    for index in ranking:
        if fits and bias.flaw(trials[index]) >= 1:
            break
        try:
            fit = _solved(forms[index])
        except FitError as error:
            failures.append(error)
            continue
        if not trials:
            return fit
        marked = tuple(replace(trial, used=place == index) for place, trial in enumerate(trials))
        fits.append(replace(fit, bias=trials[index].bias, trials=marked))
        if abs(trials[index].bias) < bias.MAX_BIAS * fit.D_error:
            return fits[-1]
    if not fits:
        raise failures[0]
    return fits[0]


def _solved(form: _Form) -> Fit:
    """Least squares can be too sure of itself on skewed replicas, so the jackknife may raise the error."""
    fit, solution = solve(form.fit, form.data)
    jackknife = jackknife_error(form.samples, solution, fit.dof / (form.data.samples - 1))
    return replace(fit, D_error=max(fit.D_error, jackknife), jackknife_error=jackknife)


def _dof(problem: Problem) -> int:
    return problem.means.size - len(problem.orders) * (len(problem.corrections) + 1) - 1

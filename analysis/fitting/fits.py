"""The paper's two fits: μ_n from each order by itself, then D from the line μ_n = μ₁ + D(n - 1)."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..measured import Integers
from ..notation import listed
from ..results import Curve, Exponent, Fit
from .scaling import FitError, Problem
from .task import Task

ACCEPTED_Q = 0.25
PAPER_MIN_HEIGHT = 512
PAPER_TERMS = 2


def paper_fit(task: Task, mu_1: float, mu_1_error: float, *, corrected: bool) -> Fit:
    """The plain fit accepts every μ_n, as the paper does; the corrected one, those with Q ≥ 0.25."""
    moments, options = task.moments, task.options
    corrections = task.theory.powers[:PAPER_TERMS] if options.corrections is None else options.corrections
    fit = Fit(
        "corrected" if corrected else "plain",
        orders=task.orders,
        corrections=corrections if corrected else (),
        mu_1=mu_1,
        mu_1_error=mu_1_error,
    )
    try:
        task.require_data()
    except FitError as error:
        return replace(fit, failure=str(error))
    exponents, curves, failures = [], [], []
    heights: set[int] = set()
    for order in fit.orders:
        try:
            exponent, curve, used = _fit_order(task, order, fit)
        except FitError as error:
            exponents.append(Exponent(order, np.nan, np.nan, np.nan, 0, np.nan, False, str(error)))
            failures.append(str(error))
            continue
        exponents.append(replace(exponent, accepted=not corrected or exponent.q >= ACCEPTED_Q))
        curves.append(curve)
        heights.update(used.tolist())
    if not curves:
        return replace(fit, failure=failures[0])
    fit = replace(fit, heights=tuple(sorted(heights)), mu=tuple(exponents), curves=tuple(curves))
    if not any(exponent.accepted for exponent in exponents):
        return replace(
            fit,
            failure=f"no order reaches a goodness of fit Q of {ACCEPTED_Q} on {listed(fit.heights)}; "
            f"try a larger {options.name('min_height')} or more {options.name('corrections')}",
        )
    accepted = [exponent.order for exponent in exponents if exponent.accepted]
    points = np.outer(np.isin(moments.heights, fit.heights), np.isin(moments.orders, accepted))
    return replace(_line(fit), reliable=bool(moments.reliable[points & (moments.error > 0)].all()))


def _fit_order(task: Task, order: float, fit: Fit) -> tuple[Exponent, Curve, Integers]:
    """Without a least height from the user: the paper's, or a lower one if that leaves too few heights."""
    moments, (column,), parameters = task.moments, task.columns([order]), 2 + len(fit.corrections)
    rows = task.require_rows([order], parameters + 1, fit.corrections)
    if not task.options.min_height:
        papers = int(np.count_nonzero(moments.heights[rows] >= PAPER_MIN_HEIGHT))
        rows = rows[-max(parameters + 1, papers) :]
    heights, mean, error = moments.heights[rows], moments.mean[rows, column], moments.error[rows, column]
    found = Problem(
        heights.astype(float), (order,), mean[:, None], mean / error, fit.corrections, fit.mu_1
    ).solve()
    dof = len(heights) - parameters
    q = float(special.chdtrc(dof, found.chi_squared))
    mu = Exponent(order, found.curves[0].mu, found.error * (order - 1), found.chi_squared, dof, q, True)
    return mu, found.curves[0], heights


def _line(fit: Fit) -> Fit:
    """Each error is multiplied by the root of the number of orders, which bounds any correlation."""
    order, value, error = np.array([(mu.order, mu.value, mu.error) for mu in fit.mu if mu.accepted]).T
    error *= np.sqrt(len(order))
    x, y = (order - 1) / error, (value - fit.mu_1) / error
    D = float(x @ y / (x @ x))
    steps = [(mu.q, mu.chi_squared, mu.dof) for mu in fit.mu if mu.accepted]
    if dof := len(order) - 1:
        chi_squared = float(((y - D * x) ** 2).sum())
        steps.append((float(special.chdtrc(dof, chi_squared)), chi_squared, dof))
    q, chi_squared, dof = min(steps, key=lambda step: (step[0], -step[1]))
    D_error = float(np.hypot((x @ x) ** -0.5, fit.mu_1_error * (x / error).sum() / (x @ x)))
    return replace(fit, D=D, D_error=D_error, chi_squared=chi_squared, dof=dof, q=q)

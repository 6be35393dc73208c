"""The forms that the best fit averages over, and their least squares.

    ln⟨s^n⟩ = (μ₁ + D(n-1)) ln L + λ(n-1) ln ℓ + a_n + Σ_j b_nj f_j(L),    ℓ = ln L + c

The terms f_j are powers of 1/L and of 1/ℓ. For given terms this is linear, so no fit can fail to converge.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from dasp.core.theory import Theory

from ..results import Floats, Integers
from .joint import equivalent_chi_squared
from .scaling import whiten

MOST_TERMS = 6
# An unknown leading exponent takes these values with equal prior weight, and each later term adds a step.
# None is above 1, since a shift of L by a row is itself a correction in 1/L.
LEADING_EXPONENTS = (0.25, 0.3, 0.4, 0.5, 0.6, 0.75, 1.0)
STEPS = (0.25, 0.5)
SHIFTS = (0.5, 1.5, 3.0, 6.0)  # the same for c
MOST_LOG_TERMS = 3
SMOOTH, LEAST_DOF = (0, 0.5, 1, 1.5), 4  # the powers of a curve for the scatter, and what it must leave


@dataclass(frozen=True)
class Terms:
    """Nested forms: each has all the logarithmic terms, and the first `fewest` powers or more."""

    powers: tuple[float, ...]
    fewest: int
    logarithm: float = 0.0  # λ; NaN to fit it
    shift: float = 0.0  # c
    log_terms: int = 0
    bend: tuple[float, ...] = ()  # r_n by order n from 0: add κ r_n ln L, and give κ in place of D


@dataclass(frozen=True)
class Points:
    """The moments from one least height up, in any order."""

    heights: Integers  # [P]
    orders: Integers  # [P]
    logs: Floats  # [P]: ln⟨s^n⟩
    whitener: Floats  # [P, P]; or [P], the inverse errors, where the covariance is not known
    samples: float = math.inf  # behind the covariance
    correlation: float = 1.0  # without a covariance: at most that of two orders at one height

    @cached_property
    def ranks(self) -> Integers:
        """Which of the distinct heights each point has."""
        return np.unique(self.heights, return_inverse=True)[1]


class Result(NamedTuple):
    min_height: int
    terms: int
    D: float
    D_error: float
    mu_1: float
    mu_1_error: float
    chi_squared: float
    dof: int
    q: float


def series_for(theory: Theory, corrections: tuple[float, ...] | None) -> list[Terms]:
    """The user's corrections, or else the theory's, or else those of an unknown leading exponent.

    Every form has a term unless the user says otherwise: over a short range a correction imitates a change
    of D, and so χ² cannot show that one is missing.
    """
    if theory.logarithm:
        # Logarithms imitate any power that is slower than 1/L, and a free λ takes the place of a term.
        own = Terms(theory.corrections[:MOST_TERMS] or _from(1.0, max(STEPS)), 1)
        base = own if corrections is None else Terms(corrections, len(corrections))
        return [
            replace(base, logarithm=theory.logarithm, shift=shift, log_terms=log_terms)
            for shift in SHIFTS
            for log_terms in range(1, MOST_LOG_TERMS + 1 - math.isnan(theory.logarithm))
        ]
    if corrections is not None:
        return [Terms(corrections, len(corrections))]
    if theory.corrections:
        return [Terms(theory.corrections[:MOST_TERMS], 1)]
    return [Terms(_from(leading, step), 1) for leading in LEADING_EXPONENTS for step in STEPS]


def _from(leading: float, step: float) -> tuple[float, ...]:
    return tuple(leading + step * term for term in range(MOST_TERMS))


def order_correlation(heights: Integers, logs: Floats, weights: Floats) -> float:
    """A generous estimate of the correlation between the orders of ln⟨s^n⟩[height, order], from their
    scatter about a smooth curve each. It is 1 where that cannot tell."""
    count = logs.shape[1]
    x = np.log(heights / heights[:1])
    curves = np.column_stack([x, *(np.exp(-power * x) for power in SMOOTH)])
    if count < 2 or (dof := len(x) - curves.shape[1]) < LEAST_DOF:
        return 1.0
    bases = (np.linalg.qr(curves * weight[:, None])[0] for weight in weights.T)
    scatter = np.array([y - q @ (q.T @ y) for q, y in zip(bases, (logs * weights).T, strict=True)])
    scatter /= np.linalg.norm(scatter, axis=1, keepdims=True)
    mean = ((scatter.sum(axis=0) ** 2).sum() - count) / (count * (count - 1))
    return float(np.fmin(np.maximum(mean + 1.5 * (1 - mean) / math.sqrt(dof * math.comb(count, 2)), 0), 1))


def fit_series(points: Points, series: Terms, mu_1: float, mu_1_error: float) -> Iterator[Result]:
    """Each form of a series that the points can bear, from one QR decomposition.

    μ₁ is fixed if its error is 0, free if that is infinite, and otherwise one more point. Order 1 counts
    as a step of D, so that with μ₁ = 0 a fit of it alone gives its exponent.
    """
    x, steps = np.log(points.heights), points.orders - 1
    y, exponents = points.logs - mu_1 * x, [np.maximum(steps, 1) * x, *([x] if mu_1_error else [])]
    if series.bend:
        exponents.append(exponents[0])
        exponents[0] = np.array(series.bend)[points.orders] * x
    terms = [np.ones(len(x))]
    if series.logarithm:
        ell = x + series.shift
        terms += [ell**-k for k in range(1, series.log_terms + 1)]
        if math.isnan(series.logarithm):
            exponents.append(steps * np.log(ell))
        else:
            y = y - series.logarithm * steps * np.log(ell)
    terms += [np.exp(-power * (x - x.min())) for power in series.powers]

    orders, counts = np.unique(points.orders, return_counts=True)
    columns, ends, measured_mu_1 = list(exponents), [], 0 < mu_1_error < math.inf
    for count, term in enumerate(terms, 1):
        spare = np.maximum(counts - count, 0)  # the points of each order that are left to fix the exponents
        if np.count_nonzero(spare) < 1 + bool(series.bend) + math.isinf(
            mu_1_error
        ) or spare.max() <= math.isnan(series.logarithm):
            break
        columns += [term * (points.orders == order) for order in orders[counts >= count]]
        ends.append(len(columns))
    fewest = series.log_terms + series.fewest
    if len(ends) <= fewest:
        return

    white = whiten(points.whitener, np.column_stack([*columns, y]))
    if measured_mu_1:
        white = np.vstack([white, np.eye(1, white.shape[1], 1) / mu_1_error])
    q, r = np.linalg.qr(white[:, :-1])
    if not r.diagonal().all():
        return
    along = q.T @ white[:, -1]
    left = ((white[:, -1] - q @ along) ** 2).sum()
    # The fit of the first k columns has the leading k-by-k part of R, and so of its inverse.
    inverse = linalg.solve_triangular(r, np.eye(len(r), 2), trans="T", check_finite=False)
    for count, end in list(enumerate(ends))[fewest:]:
        influence = q[:, :end] @ inverse[:end]
        chi_squared, dof = left + (along[end:] ** 2).sum(), len(white) - end
        errors, chi_squared, goodness = _judged(points, influence, chi_squared, dof, len(orders))
        D, shift = along[:end] @ inverse[:end]
        first, first_error = (mu_1 + shift, errors[1]) if mu_1_error else (mu_1, 0.0)
        yield Result(
            int(points.heights.min()), count, D, errors[0], first, first_error, chi_squared, dof, goodness
        )


def _judged(
    points: Points, influence: Floats, chi_squared: float, dof: int, orders: int
) -> tuple[Floats, float, float]:
    """The errors of the exponents, χ² and Q, allowing for what is not known of the covariance."""
    variance = (influence**2).sum(axis=0)
    if points.whitener.ndim == 2:
        nu = points.samples - 1
        variance *= (nu + chi_squared) / (nu - dof - 2)
        chi_squared = float(equivalent_chi_squared(chi_squared, dof, points.samples))
        return np.sqrt(variance), chi_squared, special.chdtrc(dof, chi_squared) if dof else np.nan
    # The orders of one height come from the same avalanches, and may stray as one.
    count = len(points.heights)
    together = np.array([np.bincount(points.ranks, column[:count]) for column in influence.T])
    as_one = (together**2).sum(axis=1) + (influence[count:] ** 2).sum(axis=0)
    variance += points.correlation * np.maximum(as_one - variance, 0)
    if not dof:
        return np.sqrt(variance), chi_squared, np.nan
    goodness = special.chdtrc(dof / orders, chi_squared / orders)
    return np.sqrt(variance * max(chi_squared / dof, 1)), chi_squared, goodness

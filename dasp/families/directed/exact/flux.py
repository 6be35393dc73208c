"""The mean squared flux and the two series behind it, given that the driven site topples."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial

from ..rule import Rule, RuleLike
from . import enumeration, series
from .arguments import MAX_ROWS, Floats, row_count
from .meetings import meetings

# From this row on, Laplace's series for K(t) has converged to rounding error in the paper's family.
_DIRECT_ROWS = 512
_LAPLACE_TERMS = 10


def overlap(rule: RuleLike, rows: int) -> Floats:
    """The paper's K(t) = Σ_x G2(x,t)² for t < rows."""
    rule = Rule.of(rule)
    return overlap_series(rule, row_count(rows, *_overlap_limit(rule)))


def flux_increments(rule: RuleLike, rows: int) -> Floats:
    """The paper's F(t) = ⟨Φ²(t)⟩ - ⟨Φ²(t-1)⟩ for t < rows, from Σ_u F(u) K(t-u) = 1.

    That does not hold for a stochastic rule, whose first few rows are enumerated.
    """
    rule = Rule.of(rule)
    return _increments(rule, row_count(rows, *row_limit(rule)) + 1)[:-1].copy()


def flux_squared(rule: RuleLike, rows: int) -> Floats:
    """⟨Φ²(t)⟩ for t < rows."""
    return np.cumsum(flux_increments(rule, rows))


def effective_exponent(rule: RuleLike, rows: int) -> Floats:
    """α_t = log(⟨Φ²(t+1)⟩/⟨Φ²(t)⟩) / log((t+1)/t) for t < rows. α_0 is 0, the limit of the formula."""
    rule = Rule.of(rule)
    increments = _increments(rule, row_count(rows, *row_limit(rule)) + 1)
    growth = increments[2:] / np.cumsum(increments)[1:-1]
    return np.append(0.0, np.log1p(growth) / np.log1p(1 / np.arange(1, len(growth) + 1)))


def second_moments(rule: Rule, rows: int) -> Floats:
    """⟨s²⟩ per drive for L = 1..rows: (1/K) Σ_(t<L) (2(L-t) - 1) ⟨Φ²(t)⟩."""
    summed = np.cumsum(flux_squared(rule, rows))
    return (2 * np.cumsum(summed) - summed) / rule.K


def row_limit(rule: Rule) -> tuple[int, str]:
    """The most rows of the flux that are given, and why, as the end of a refusal."""
    if rule.is_stochastic:
        return enumeration.max_height(rule) - 1, f"for {rule.label}, whose flux is known only by enumeration"
    return _overlap_limit(rule)


def _overlap_limit(rule: Rule) -> tuple[int, str]:
    if rule.in_papers_family or (rows := meetings(rule).rows - 1) >= MAX_ROWS:
        return MAX_ROWS, ""
    return rows, "for offsets that lie so far apart"


@lru_cache(maxsize=1)
def _increments(rule: Rule, rows: int) -> Floats:
    """Callers ask for one row more than they need, as α_t does, so that they share this result."""
    if rule.is_stochastic:
        return np.diff(np.array(enumeration.flux_squared(rule, rows), float), prepend=0.0)
    # F̃ = 1/((1-z) K̃). Each order of the two steps keeps the digits that the other would cancel.
    if rule.dimension > 2:
        return np.cumsum(series.reciprocal(overlap_series(rule, rows)))
    return series.reciprocal(np.diff(overlap_series(rule, rows), prepend=0.0))


def overlap_series(rule: Rule, rows: int) -> Floats:
    if not rule.in_papers_family:
        return meetings(rule).series(rows)
    result = np.empty(rows)
    step, g2 = np.array(rule.weights) / rule.K, np.ones(1)
    for t in range(min(rows, _DIRECT_ROWS)):
        result[t] = (g2 * g2).sum()
        g2 = np.convolve(g2, step)
        g2 /= g2.sum()  # w/K is rounded, and would leak
    if rows > _DIRECT_ROWS:
        inverse = 1 / np.arange(_DIRECT_ROWS, rows)
        result[_DIRECT_ROWS:] = np.sqrt(inverse) * polynomial.polyval(inverse, _laplace_series(rule))
    return result


def _laplace_series(rule: Rule) -> Floats:
    """c_j in K(t) = ∫ ψ(k)^t dk/2π = Σ c_j t^(-j-1/2), where ψ = |φ|².

    With u = -log ψ, Lagrange's inversion gives c_j = Γ(j + 1/2)/2π · [k^2j] (u/k²)^(-j-1/2).
    """
    step = np.array(rule.weights) / rule.K
    gap_step, gaps = np.convolve(step, step[::-1]), np.arange(1.0 - len(rule), len(rule))
    j = np.arange(_LAPLACE_TERMS + 1)
    psi = np.array([gap_step @ (-(gaps**2)) ** n / math.factorial(2 * n) for n in j.tolist()])  # in k²
    u_over_k2 = -np.convolve(psi[1:] * j[1:], series.power(psi, -1))[:_LAPLACE_TERMS] / j[1:]
    terms = [math.gamma(n + 0.5) * series.power(u_over_k2, -n - 0.5)[n] for n in range(_LAPLACE_TERMS)]
    return np.array(terms) / (2 * math.pi)

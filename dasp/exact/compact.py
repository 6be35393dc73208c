"""Rules of two weights. Their clusters have no holes, and the width does a random walk that dies at zero."""

import math
from fractions import Fraction

import numpy as np

from ..errors import InputError
from ..rule import Rule, RuleLike
from .arguments import Floats, row_count
from .flux import overlap_series


def hop(rule: Rule) -> Fraction:
    """λ: the width grows by one with this probability, and shrinks by one with the same."""
    if len(rule) != 2:
        raise InputError(
            f"survival is known exactly for rules of two weights, such as K=2; not for {rule.label}"
        )
    return Fraction(math.prod(rule.weights), rule.K**2)


def survival(rule: RuleLike, rows: int) -> Floats:
    """P(Φ(t) > 0) for t < rows, given that the driven site topples. For K=2 it is C(2t+1, t)/4^t."""
    rule = Rule.of(rule)
    rate = float(hop(rule))
    returns = overlap_series(rule, row_count(rows) + 1)
    return 2 * returns[:-1] + np.diff(returns) / (2 * rate)


def reach(rule: Rule, rows: int, order: int) -> int:
    """A width beyond which clusters add less than rounding error to ⟨s^n⟩."""
    return min(rows, int((8 + 1.5 * math.sqrt(order)) * math.sqrt(2 * hop(rule) * rows)) + order + 16)


def moments(rule: Rule, rows: int, order: int, exact: bool = False) -> np.ndarray:
    """⟨s^n⟩ given that the driven site topples, indexed [L - 1, n], for L up to rows and n up to order."""
    number, dtype = (Fraction, object) if exact else (float, float)
    rate = number(hop(rule))
    width = rows if exact else reach(rule, rows, order)
    orders = range(order + 1)
    powers = np.array([[number(w) ** n for w in range(1, width + 1)] for n in orders], dtype)
    pascal = np.array([[math.comb(n, j) for j in orders] for n in orders], dtype)
    alive = np.zeros((order + 1, width + 2), dtype)  # [n, w]: the mean of s^n over clusters now of width w
    alive[:, 1] = number(1)
    dead = np.zeros(order + 1, dtype)
    result = np.ones((rows, order + 1), dtype)
    for t in range(1, rows):
        end = t + 1 if exact else reach(rule, t + 1, order)
        dead = dead + rate * alive[:, 1]
        moved = (1 - 2 * rate) * alive[:, 1 : end + 1] + rate * (alive[:, :end] + alive[:, 2 : end + 2])
        # (s + w)^n = w^n Σ_j C(n,j) (s/w)^j
        alive[:, 1 : end + 1] = pascal @ (moved / powers[:, :end]) * powers[:, :end]
        result[t] = dead + alive[:, 1 : end + 1].sum(axis=1)
    return result

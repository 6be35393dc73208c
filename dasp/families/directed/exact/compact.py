"""Rules of two weights. Their clusters have no holes, and the width does a random walk that dies at zero."""

import math
from fractions import Fraction

import numpy as np

from dasp.core.exceptions import InputError

from ..rule import Rule, RuleLike
from .arguments import Floats, row_count
from .flux import overlap_series


def is_compact(rule: Rule) -> bool:
    return len(rule) == 2 and not rule.is_stochastic


def is_balanced(rule: Rule) -> bool:
    """Whether the rule has two equal weights, so that its clusters are those of K=2."""
    return is_compact(rule) and rule.weights[0] == rule.weights[1]


def hop(rule: Rule) -> Fraction:
    """λ: the width grows by one with this probability, and shrinks by one with the same."""
    if not is_compact(rule):
        raise InputError(
            f"survival is known only for rules of two weights that are deterministic, such as K=2; "
            f"not for {rule.label}"
        )
    return Fraction(math.prod(rule.weights), rule.K**2)


def survival(rule: RuleLike, rows: int) -> Floats:
    """P(Φ(t) > 0) for t < rows, given that the driven site topples. For K=2 it is C(2t+1, t)/4^t."""
    rule = Rule.of(rule)
    rate = float(hop(rule))
    returns = overlap_series(rule, row_count(rows) + 1)
    return 2 * returns[:-1] + np.diff(returns) / (2 * rate)


def moments(rule: Rule, rows: int, order: int) -> Floats:
    """⟨s^n⟩ given that the driven site topples, indexed [L - 1, n], for L up to rows and n up to order."""
    rate = float(hop(rule))

    def reach(rows: int) -> int:
        """Wider clusters add less than rounding error to ⟨s^order⟩."""
        return min(rows, int((8 + 1.5 * math.sqrt(order)) * math.sqrt(2 * rate * rows)) + order + 16)

    orders = range(order + 1)
    powers = np.arange(1.0, reach(rows) + 1) ** np.array(orders)[:, None]
    pascal = np.array([[math.comb(n, j) for j in orders] for n in orders], float)
    alive = np.zeros((order + 1, reach(rows) + 2))  # [n, w]: the part of ⟨s^n⟩ from clusters now of width w
    alive[:, 1] = 1
    dead = np.zeros(order + 1)
    result = np.ones((rows, order + 1))
    for t in range(1, rows):
        end = reach(t + 1)
        dead += rate * alive[:, 1]
        moved = (1 - 2 * rate) * alive[:, 1 : end + 1] + rate * (alive[:, :end] + alive[:, 2 : end + 2])
        # (s + w)^n = w^n Σ_j C(n,j) (s/w)^j
        alive[:, 1 : end + 1] = pascal @ (moved / powers[:, :end]) * powers[:, :end]
        result[t] = dead + alive[:, 1 : end + 1].sum(axis=1)
    return result

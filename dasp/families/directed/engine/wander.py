"""How far an avalanche's flux wanders in one row: the variance v(Φ) behind the hedge's table.

These are estimates, and a poor one costs variance, never bias; the plain factors are those that gave the
least. They enter the hedged sums, so they use only + - * / and square roots, which round alike everywhere.
"""

import math
from collections.abc import Callable
from fractions import Fraction

from ..offsets import cell_volume
from ..rule import Rule


def flux_variance(rule: Rule) -> Callable[[float], float]:
    if rule.dimension > 2:
        return _branching(rule)
    spread = rule.covariance[0][0]
    if not rule.is_stochastic:
        return lambda flux: float(2 * spread)  # each of the two edges walks as a grain does
    # Every site within the width σ√t rounds its grains at random, by this variance on average. With Φ² ~ v t,
    # the width goes as Φ^(2/3).
    rounding = (rule.K**2 - 1) / (6 * rule.K**2)
    return lambda flux: 1.55 * _cube_root(rounding * rounding * float(spread) * flux * flux)


def _branching(rule: Rule) -> Callable[[float], float]:
    """Topplings branch and die on their own, less so the more often two lines of descent meet again."""
    first = float(_first_row(rule))
    overlap = sum(weight * weight for weight in rule.weights) / sum(rule.weights) ** 2
    damping = (0.45 if rule.is_stochastic else 1) / (1 + overlap)
    across = rule.dimension - 1
    density = cell_volume(rule.points) / math.sqrt(_determinant(rule.covariance))

    def variance(flux: float) -> float:
        meetings, rows, age = 0.0, 1.5, 2.5 * flux
        while rows < age:  # two walkers meet in row t with about this chance
            middle, chance = rows * 1.05, density
            for _ in range(across):
                chance /= math.sqrt(4 * math.pi * middle)
            meetings, rows = meetings + min(chance, overlap) * (min(rows * 1.1, age) - rows), rows * 1.1
        return flux * first / (1 + damping * meetings)

    return variance


def _first_row(rule: Rule) -> Fraction:
    """The variance of the flux below a single toppling."""
    K, total = rule.K, Fraction(0)
    for weight in rule.weights:
        p = Fraction(weight, sum(rule.weights))
        # g grains, up to K, topple a site with the chance g / K; g is binomial if the rule is stochastic.
        total += p * (1 - p) * (1 - Fraction(rule.is_stochastic, K))
    return total


def _determinant(matrix: list[list[Fraction]]) -> Fraction:
    """Of a positive definite matrix."""
    (pivot, *top), *others = matrix
    rest = [[x - first * y / pivot for x, y in zip(row, top, strict=True)] for first, *row in others]
    return pivot * _determinant(rest) if rest else pivot


def _cube_root(x: float) -> float:
    """Square roots give x^(1/4 + 1/16 + ...)."""
    root = 1.0
    for _ in range(12):
        root = math.sqrt(math.sqrt(root * x))
    return root

"""How an avalanche's flux wanders in one row: what the hedge's table supposes. docs/hedging.md has the terms.

These are estimates, and a poor one costs variance, never bias. The plain factors gave the least variance at
L=2048, for K = 3, 4 and 8, the offsets 0 1 20, the stochastic K=2, and d=3. They enter the hedged sums, so
they use only + - * / and square roots, which round alike everywhere.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from ..offsets import cell_volume
from ..rule import Rule


class Wander(NamedTuple):
    """At one flux Φ. With the flux before them, these are a Level of kernel.h."""

    variance: float  # v(Φ), at the typical girth
    typical: float  # that girth, over Φ⁴
    power: float  # of Φ, with which it grows
    gain: float  # the share that a unit of excess girth adds to v
    fading: float  # the share of an excess that is lost in a row


def wander_of(rule: Rule) -> Callable[[float], Wander]:
    return _on_a_line(rule) if rule.dimension == 2 else _in_space(rule)


def has_girth(rule: Rule) -> bool:
    """Whether it says more than the flux does. Two neighbours leave no holes."""
    return rule.is_stochastic or len(rule.points) > 2


def metric(rule: Rule) -> tuple[float, float, float]:
    """The factors of x², xy and y² in a squared distance, by which the offsets have the variance 1."""
    if rule.dimension != 3:
        return float(1 / rule.covariance[0][0]), 0, 0
    ((xx, xy), (_, yy)), twice = rule.covariance, 2 * _determinant(rule.covariance)
    return float(yy / twice), float(-2 * xy / twice), float(xx / twice)


def _on_a_line(rule: Rule) -> Callable[[float], Wander]:
    """A few topplings branch on their own. Many crowd each other, and then only their width counts."""
    spread, stochastic = float(rule.covariance[0][0]), rule.is_stochastic
    rounding = (rule.K**2 - 1) / (6 * rule.K**2)

    def crowded(flux: float) -> float:
        if not stochastic:
            return 2 * spread  # each of the two edges walks as a grain does
        # Every site within the width σ√t rounds its grains at random, by `rounding` on average. With
        # Φ² ~ v t, the width goes as Φ^(2/3).
        return 1.58 * _cube_root(rounding * rounding * spread * flux * flux)

    lag = max(1 / float(_first_row(rule)) - 1 / crowded(1), 0)
    # A solid row has the girth Φ⁴ / 12σ². Its excess is holes, which soon close; a stochastic row's is width.
    width, power, gain, memory = (0.275, 10 / 3, 0.31, 0.19) if stochastic else (1 / 6, 4, 4.25, 0.03)

    def wander(flux: float) -> Wander:
        many, few = 1 / crowded(flux), lag / flux
        variance, typical = 1 / (many + few), width * many + 0.34 * few
        crowding = math.sqrt(many * variance * math.sqrt(many * variance))
        growth = (power * width * many + 3 * 0.34 * few) / typical
        return Wander(variance, typical, growth, gain * crowding, variance / (memory * flux * flux))

    return wander


def _in_space(rule: Rule) -> Callable[[float], Wander]:
    branching = _branching(rule)

    def wander(flux: float) -> Wander:
        variance = 1.03 * branching(flux)
        return Wander(variance, 0.35 / variance, 3.15, 0.28, variance / (0.23 * flux * flux))

    return wander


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

"""The same results as exact fractions, for small t and L: `dasp.exact.rational.moment(3, 16, 2)`."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..rule import Rule, RuleLike
from . import area, compact, enumeration, flux, pairs, sizes, triples
from .arguments import column_pairs, columns, papers_rule, row_count, row_index, whole
from .enumeration import size_distribution
from .paths import max_row, meeting_pairs
from .propagator import look_up

__all__ = [
    "flux_increments",
    "flux_squared",
    "g2",
    "g3",
    "g3_coefficient",
    "moment",
    "moments",
    "overlap",
    "size_distribution",
    "survival",
]

_MAX_BALANCED_HEIGHT = 4096  # keeps a fraction within the 4300 digits that Python prints
_PAIR_WORK = 1 << 23


def g2(rule: RuleLike, x: ArrayLike, t: int) -> Any:
    """G2(x,t): a Fraction, or an array of them."""
    rule, x = papers_rule(rule, "G2"), columns(x)
    t = checked_row(rule, t)
    return _over(look_up(_paths(rule, t), t * rule.offsets[0], x), rule.K**t)


def g3(rule: RuleLike, x1: ArrayLike, x2: ArrayLike, t: int) -> Any:
    """G3(x1,x2,t): a Fraction, or an array of them."""
    return _from_sweep(papers_rule(rule, "G3"), t, *column_pairs(x1, x2))


def g3_coefficient(rule: RuleLike, x: ArrayLike, t: int) -> Any:
    """The paper's f(Y) at Y = (x,t): a Fraction, or an array of them."""
    return _from_sweep(papers_rule(rule, "f"), t, columns(x))


def overlap(rule: RuleLike, rows: int) -> list[Fraction]:
    """K(t) for t < rows."""
    rule = Rule.of(rule)
    return _by_row(rule, meeting_pairs(rule, _rows(rule, rows)))


def flux_increments(rule: RuleLike, rows: int) -> list[Fraction]:
    """F(t) for t < rows."""
    rule = Rule.of(rule)
    if rule.is_stochastic:
        squares = enumeration.flux_squared(rule, row_count(rows, *flux.row_limit(rule)))
        return [below - above for above, below in pairwise([Fraction(0), *squares])]
    meetings = meeting_pairs(rule, _rows(rule, rows))
    scaled: list[int] = []
    for t in range(len(meetings)):
        scaled.append(rule.K ** (2 * t) - sum(f * meetings[t - u] for u, f in enumerate(scaled)))
    return _by_row(rule, scaled)


def flux_squared(rule: RuleLike, rows: int) -> list[Fraction]:
    """⟨Φ²(t)⟩ for t < rows."""
    return list(accumulate(flux_increments(rule, rows)))


def survival(rule: RuleLike, rows: int) -> list[Fraction]:
    """P(Φ(t) > 0) for t < rows, for a rule of two weights."""
    rule = Rule.of(rule)
    rate = compact.hop(rule)
    returns = _by_row(rule, meeting_pairs(rule, _rows(rule, rows) + 1))
    return [2 * now + (below - now) / (2 * rate) for now, below in pairwise(returns)]


def moment(rule: RuleLike, height: int, order: int) -> Fraction:
    """⟨s^n⟩ per drive."""
    return moments(rule, [height], order)[0]


def moments(rule: RuleLike, heights: Iterable[int], order: int) -> list[Fraction]:
    """`moment` for each of many heights. Everything is checked before anything is computed."""
    rule, order = Rule.of(rule), sizes.checked_order(order)
    checked = checked_heights(rule, heights, order)
    if 1 < order <= sizes.solved_order(rule) and checked and not compact.is_balanced(rule):
        every = (_second_moments if order == 2 else triples.third_moments)(rule, max(checked))
        return [every[height - 1] for height in checked]
    values = {height: _moment(rule, height, order) for height in set(checked)}
    return [values[height] for height in checked]


def max_pair_row(rule: Rule) -> int:
    return pairs.max_row(rule, _PAIR_WORK)


def checked_row(rule: Rule, t: int) -> int:
    return row_index(t, max_row(rule), f"for fractions of {rule.label}")


def checked_pair_row(rule: Rule, t: int) -> int:
    return row_index(t, max_pair_row(rule), f"for G3 and f of {rule.label} as fractions")


def max_height(rule: Rule, order: int) -> int:
    """The tallest pile whose moment is given as a fraction."""
    if order < 2:
        return sizes.MAX_HEIGHT
    if compact.is_balanced(rule):
        return _MAX_BALANCED_HEIGHT
    if order > sizes.solved_order(rule):
        return enumeration.max_height(rule)
    return max_row(rule) if order == 2 else triples.max_height(rule)


def checked_heights(rule: Rule, heights: Iterable[int], order: int) -> list[int]:
    scope = f"for <s^{order}> of {rule.label} as a fraction"
    known = sizes.checked_heights(rule, heights, order)
    return [whole(height, "the height L", 1, max_height(rule, order), scope) for height in known]


def _moment(rule: Rule, height: int, order: int) -> Fraction:
    if order < 2:
        return Fraction(height, rule.K) if order else Fraction(1)
    if compact.is_balanced(rule):
        return area.moment_fraction(height, order) / rule.K
    return enumeration.moment(rule, height, order)


def _second_moments(rule: Rule, rows: int) -> list[Fraction]:
    summed = list(accumulate(flux_squared(rule, rows)))
    return [(2 * twice - once) / rule.K for once, twice in zip(summed, accumulate(summed), strict=True)]


def _rows(rule: Rule, rows: int) -> int:
    return row_count(rows, max_row(rule) + 1, f"for fractions of {rule.label}")


def _from_sweep(rule: Rule, t: int, *x: np.ndarray) -> Any:
    t = checked_pair_row(rule, t)
    pair, source = pairs.sweep(rule, t, integers=True)
    return _over(look_up(pair if len(x) == 2 else source, t * rule.offsets[0], *x), rule.K ** (2 * t))


def _over(numerators: Any, denominator: int) -> Any:
    return np.frompyfunc(lambda numerator: Fraction(int(numerator), denominator), 1, 1)(numerators)


def _by_row(rule: Rule, scaled: list[int]) -> list[Fraction]:
    return [Fraction(value, sum(rule.weights) ** (2 * t)) for t, value in enumerate(scaled)]


def _paths(rule: Rule, t: int) -> np.ndarray:
    """K^t G2(x,t) over the light cone."""
    weights = rule.weights
    paths = [weights[0] ** t]
    for n in range(1, t * (len(rule) - 1) + 1):  # J. C. P. Miller's recurrence for a power of a polynomial
        total = sum(((t + 1) * j - n) * w * paths[n - j] for j, w in enumerate(weights[1 : n + 1], 1))
        paths.append(total // (n * weights[0]))
    return np.array(paths, object)

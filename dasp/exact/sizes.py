"""Moments of the avalanche size: which are known, and the cheapest way to each."""

import math
import sys
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

import numpy as np

from ..errors import InputError
from ..model.rule import Rule, RuleLike
from . import area, compact, contour, enumeration
from .arguments import Floats, papers_rule, whole
from .flux import second_moments
from .third import third_moments

MAX_HEIGHT = 1 << 30
MAX_ORDER = area.MAX_ORDER
MAX_WALK_HEIGHT = 1 << 16  # for orders above 3 of two unequal weights, whose cost grows as L^(3/2)
MAX_MOMENTS = 1 << 17  # in one request

# Orders 2 and 3. Each height has a contour of its own, but one pass down the rows serves them all.
_MAX_CONTOURS = {2: 1 << 14, 3: 1 << 9}
_MAX_PASS = {2: 1 << 22, 3: 1 << 16}
_ROWS_PER_CONTOUR = {2: 2048, 3: 64}  # of equal cost, roughly
_FEW_HEIGHTS = 32
_PASSES = {2: second_moments, 3: third_moments}

_MAX_POWER = 1e298  # of L; no amplitude up to MAX_ORDER reaches 1e9
_QUICK_ORDER = 12
_QUICK_WALK_HEIGHT = 1 << 12
_QUICK_ENUMERATION = 1 << 12


def moment(rule: RuleLike, height: int, order: int) -> float:
    """⟨s^n⟩ per drive, size 0 included, for a stationary pile so wide that no avalanche wraps round it.

    Orders up to 3 are known for any rule, and every order for rules of two weights and for small piles.
    Anything else raises InputError.
    """
    return float(moments(rule, [height], order)[0])


def moments(rule: RuleLike, heights: Iterable[int], order: int) -> Floats:
    """`moment` for each of many heights. Everything is checked before anything is computed."""
    rule, order = papers_rule(rule, "a moment"), checked_order(order)
    checked = checked_heights(rule, heights, order)
    rows, _ = _plan(rule, checked, order)
    passed = _PASSES[order](rule, rows) if rows else np.empty(0)
    return np.array([passed[h - 1] if h <= rows else _moment(rule, h, order) for h in checked])


def quick_moment(rule: RuleLike, height: int, order: int) -> float | None:
    """`moment`, or None where it is unknown or would take more than about half a second."""
    rule = papers_rule(rule, "a moment")
    height, order = whole(height, "the height L", 1, sys.maxsize), whole(order, "the order n", 0, sys.maxsize)
    if height > MAX_HEIGHT or order > _QUICK_ORDER:
        return None
    if order > 3 and not compact.is_balanced(rule):
        if len(rule) == 2 and height > _QUICK_WALK_HEIGHT:
            return None
        if len(rule) > 2 and height > enumeration.max_height(rule, _QUICK_ENUMERATION):
            return None
    return _moment(rule, height, order)


def amplitude(rule: RuleLike, order: int) -> float:
    """a_n in ⟨s^n⟩ → a_n L^((3n-1)/2), which is a_n(K=2) · (2/K) · (4σ²)^((n-1)/2).

    For n above 2 and more than two weights, this rests on a scaling argument.
    """
    rule = papers_rule(rule, "a moment")
    order = whole(order, "the order n", 1, MAX_ORDER)
    return area.amplitude(order) / rule.K * (4 * rule.variance) ** ((order - 1) / 2)


def checked_order(order: int) -> int:
    return whole(order, "the order n", 0, MAX_ORDER)


def checked_heights(rule: Rule, heights: Iterable[int], order: int) -> list[int]:
    """The heights as ints, if the moment is known at each and within reach."""
    if isinstance(heights, str) or not np.iterable(heights):
        raise InputError(f"the heights must be a list of whole numbers; got {heights!r}")
    given = list(islice(heights, MAX_MOMENTS + 1))
    if len(given) > MAX_MOMENTS:
        raise InputError(f"the number of heights is limited to {MAX_MOMENTS} (2^17) in one request")
    checked = [_checked_height(rule, height, order) for height in given]
    if contours := _plan(rule, checked, order)[1]:
        scope = f"above L={_MAX_PASS[order]} in one request for <s^{order}>"
        whole(contours, "the number of heights", 0, _MAX_CONTOURS[order], scope)
    return checked


def _plan(rule: Rule, heights: list[int], order: int) -> tuple[int, int]:
    """The rows of the pass that is worth making, or 0, and the number of heights that no pass can reach."""
    if order not in _PASSES or compact.is_balanced(rule):
        return 0, 0
    distinct = set(heights)
    near = [height for height in distinct if height <= _MAX_PASS[order]]
    dense = len(near) > _FEW_HEIGHTS and max(near) <= len(near) * _ROWS_PER_CONTOUR[order]
    return max(near) if dense else 0, len(distinct) - len(near)


def _checked_height(rule: Rule, height: int, order: int) -> int:
    height = whole(height, "the height L", 1, MAX_HEIGHT)
    if order <= 3:
        return height
    if len(rule) > 2:
        if height > enumeration.max_height(rule):
            raise InputError(
                f"no exact <s^{order}> is known for {rule.label} at L={height}; known are orders 1, 2 and 3 "
                f"for any rule, every order for K=2 and other rules of two weights, and every order for "
                f"{rule.label} up to L={enumeration.max_height(rule)}"
            )
    elif not compact.is_balanced(rule):
        whole(height, "the height L", 1, MAX_WALK_HEIGHT, f"for orders above 3 of {rule.label}")
    else:
        tallest = int(_MAX_POWER ** (1 / (1.5 * order - 0.5)))
        whole(height, "the height L", 1, tallest, f"for order {order}, to stay within floating point")
    return height


@lru_cache(maxsize=4096)
def _moment(rule: Rule, height: int, order: int) -> float:
    if order < 2:
        return height / rule.K if order else 1.0
    if compact.is_balanced(rule):
        return float(area.moment(height, order) / rule.K)
    if order <= 3:
        if height >= contour.MIN_HEIGHT:
            return (contour.second_moment if order == 2 else contour.third_moment)(rule, height)
        return float(_short_piles(rule, order)[height - 1])
    if len(rule) == 2:
        # Rounded up, so that neighbouring heights and orders share one pass.
        table = _walk(rule, 1 << (height - 1).bit_length(), 4 * math.ceil(max(order, _QUICK_ORDER) / 4))
        return float(table[height - 1, order]) / rule.K
    return float(enumeration.moment(rule, height, order))


@lru_cache(maxsize=64)
def _short_piles(rule: Rule, order: int) -> Floats:
    return _PASSES[order](rule, contour.MIN_HEIGHT - 1)


_walk = lru_cache(maxsize=20)(compact.moments)

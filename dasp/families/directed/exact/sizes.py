"""Moments of the avalanche size: which are known, and the cheapest way to each."""

import math
import sys
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

import numpy as np

from dasp.core.exceptions import InputError

from ..rule import Rule, RuleLike
from . import area, compact, contour, enumeration, patterns
from .arguments import Floats, whole
from .flux import row_limit, second_moments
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
QUICK_ROWS = 1 << 20


def moment(rule: RuleLike, height: int, order: int) -> float:
    """See `dasp.exact.moment`."""
    return float(moments(rule, [height], order)[0])


def moments(rule: RuleLike, heights: Iterable[int], order: int) -> Floats:
    """`moment` for each of many heights. Everything is checked before anything is computed."""
    rule, order = Rule.of(rule), checked_order(order)
    checked = checked_heights(rule, heights, order)
    rows, _ = _plan(rule, checked, order)
    passed = _PASSES[order](rule, rows) if rows else np.empty(0)
    return np.array([passed[h - 1] if h <= rows else _moment(rule, h, order) for h in checked])


def quick_moment(rule: RuleLike, height: int, order: int) -> float | None:
    """`moment`, or None where it is unknown or would take more than about a second."""
    rule = Rule.of(rule)
    height, order = whole(height, "the height L", 1, sys.maxsize), whole(order, "the order n", 0, sys.maxsize)
    if height > MAX_HEIGHT or order > _QUICK_ORDER:
        return None
    if order > 1 and not rule.in_papers_family:
        if order > solved_order(rule):
            if height > patterns.MAX_HEIGHT or height > enumeration.max_height(rule):
                return None
        elif height > QUICK_ROWS or height > row_limit(rule)[0]:
            return None
    elif order > 3 and not compact.is_balanced(rule):
        if len(rule) == 2 and height > _QUICK_WALK_HEIGHT:
            return None
        if len(rule) > 2 and height > enumeration.max_height(rule, _QUICK_ENUMERATION):
            return None
    return _moment(rule, height, order)


def solved_order(rule: Rule) -> int:
    """The highest order that is known in a tall pile, for rules that are not compact."""
    return 3 if rule.in_papers_family else 1 if rule.is_stochastic else 2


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


def known(rule: Rule) -> str:
    """Which moments can be had, for a rule that is not compact."""
    tall = {
        1: "order 1 at any height",
        2: "orders 1 and 2 for any deterministic rule",
        3: "orders 1, 2 and 3 in the paper's family, every order for K=2 and other rules of two weights",
    }[solved_order(rule)]
    return f"known are {tall}, and every order for this rule up to L={enumeration.max_height(rule)}"


def _plan(rule: Rule, heights: list[int], order: int) -> tuple[int, int]:
    """The rows of the pass that is worth making, or 0, and the number of heights that no pass can reach."""
    if not 1 < order <= solved_order(rule) or compact.is_balanced(rule):
        return 0, 0
    if not rule.in_papers_family:
        return max(heights, default=0), 0
    distinct = set(heights)
    near = [height for height in distinct if height <= _MAX_PASS[order]]
    dense = len(near) > _FEW_HEIGHTS and max(near) <= len(near) * _ROWS_PER_CONTOUR[order]
    return max(near) if dense else 0, len(distinct) - len(near)


def _checked_height(rule: Rule, height: int, order: int) -> int:
    height = whole(height, "the height L", 1, MAX_HEIGHT)
    if order < 2 or (order <= 3 and rule.in_papers_family):
        return height
    if order <= solved_order(rule):
        most, why = row_limit(rule)
        whole(height, "the height L", 1, most, why or f"for <s^2> of {rule.label}")
    elif not compact.is_compact(rule):
        if height > enumeration.max_height(rule):
            raise InputError(f"no exact <s^{order}> is known for {rule.label} at L={height}; {known(rule)}")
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
    if order <= solved_order(rule):
        if not rule.in_papers_family:
            return float(second_moments(rule, height)[-1])
        if height >= contour.MIN_HEIGHT:
            return (contour.second_moment if order == 2 else contour.third_moment)(rule, height)
        return float(_short_piles(rule, order)[height - 1])
    if compact.is_compact(rule):
        # Rounded up, so that neighbouring heights and orders share one pass.
        table = _walk(rule, 1 << (height - 1).bit_length(), 4 * math.ceil(max(order, _QUICK_ORDER) / 4))
        return float(table[height - 1, order]) / rule.K
    return float(enumeration.moment(rule, height, order))


@lru_cache(maxsize=64)
def _short_piles(rule: Rule, order: int) -> Floats:
    return _PASSES[order](rule, contour.MIN_HEIGHT - 1)


_walk = lru_cache(maxsize=20)(compact.moments)

"""All that is known of a directed rule's sizes, as one `Theory`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from dasp import moved
from dasp.core.exceptions import InputError
from dasp.core.theory import CONSERVED_MU_1, HALF_POWERS, NO_THEORY, Theory

from ..rule import Rule, RuleLike
from . import compact, flux, limits, sizes
from .arguments import Floats


def theory_of(rule: RuleLike) -> Theory:
    """Everything that `dasp.exact` knows of a rule."""
    rule = Rule.of(rule)
    return replace(
        _exponents(rule),
        mu_1=CONSERVED_MU_1,
        mean_size=1 / rule.K,
        crossover=_crossover(rule),
        moment=partial(sizes.quick_moment, rule),
        amplitude=partial(_amplitude, rule),
        flux_squared=partial(_quick_rows, flux.flux_squared, rule),
        survival=partial(_quick_rows, compact.survival, rule)
        if compact.is_compact(rule)
        else NO_THEORY.survival,
    )


def _exponents(rule: Rule) -> Theory:
    """Two grains meet in row t with a probability that falls as t^(-(d-1)/2), so d=3 is critical."""
    if rule.is_stochastic:
        return {2: Theory(), 3: Theory(D=2.0, logarithm=math.nan)}.get(rule.dimension, Theory(D=2.0))
    return {
        2: Theory(D=1.5, corrections=HALF_POWERS),
        3: Theory(D=2.0, corrections=(1.0, 2.0, 3.0), logarithm=-1.0),
        4: Theory(D=2.0, corrections=HALF_POWERS),
        5: Theory(D=2.0),  # the leading correction, (ln L)/L, is no power
    }[rule.dimension]


def _crossover(rule: Rule) -> float:
    """Two grains of a wide rule seldom meet, as if in more dimensions, for about σ² rows. Those of a rule
    that sends nearly all one way seldom part, as if in fewer."""
    return 2 * max(rule.variance, 1 / (16 * rule.variance))


def _amplitude(rule: Rule, order: int) -> float | None:
    try:
        return limits.amplitude(rule, order)
    except InputError:
        return None


def _quick_rows(values: Callable[[Rule, int], Floats], rule: Rule, rows: int) -> Floats:
    rows = min(rows, sizes.QUICK_ROWS, flux.row_limit(rule)[0])
    return values(rule, rows) if rows else np.empty(0)


__getattr__ = partial(moved.attribute, __name__)

"""What is known of a rule, as one value. The analysis asks it, and knows no physics of its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..model.rule import Rule, RuleLike
from . import compact, flux, limits, sizes
from .arguments import Floats

# Each grain falls through every row once, so ⟨s⟩ ~ L in any pile that is driven at its top.
CONSERVED_MU_1 = 1.0
# The paper's L^(-1/2) and L^(-1), carried on. They are also the guess where no correction is known.
HALF_POWERS = tuple(term / 2 for term in range(1, 9))
PAPER_CORRECTIONS = HALF_POWERS[:2]


def _no_moment(height: int, order: int) -> None:
    return None


def _no_amplitude(order: int) -> None:
    return None


def _no_rows(rows: int) -> Floats:
    return np.empty(0)


@dataclass(frozen=True, kw_only=True)
class Theory:
    """⟨s^n⟩ ~ L^mu_1 · [L^D (ln L)^logarithm]^(n-1) · (1 + corrections). `Theory()` knows nothing.

    An unknown number is NaN. A function of rows gives its values from t = 0, given that the driven site
    topples, and may stop short. Every function answers within about a second.
    """

    D: float = math.nan
    mu_1: float = math.nan
    corrections: tuple[float, ...] = ()  # the p of the terms L^-p, rising, if the whole series is known
    logarithm: float = 0.0  # NaN if there is one, of unknown power
    mean_size: float = math.nan  # ⟨s⟩ / L, where conservation fixes it; then ⟨Φ(t)⟩ = 1
    moment: Callable[[int, int], float | None] = _no_moment  # ⟨s^n⟩ by height and order, from order 2
    amplitude: Callable[[int], float | None] = _no_amplitude  # of ⟨s^n⟩, by order
    flux_squared: Callable[[int], Floats] = _no_rows
    survival: Callable[[int], Floats] = _no_rows

    @property
    def tau(self) -> float:
        return 2 - self.mu_1 / self.D

    @property
    def powers(self) -> tuple[float, ...]:
        """The corrections for a fit that must fix them: the known ones, or else a guess."""
        return self.corrections or HALF_POWERS

    def blind(self) -> "Theory":
        """What is known without solving the model: conservation, and whether there are logarithms."""
        return Theory(mu_1=self.mu_1, mean_size=self.mean_size, logarithm=math.nan if self.logarithm else 0.0)


NO_THEORY = Theory()


def theory_of(rule: RuleLike) -> Theory:
    """Everything that `dasp.exact` knows of a rule."""
    rule = Rule.of(rule)
    return replace(
        _exponents(rule),
        mu_1=CONSERVED_MU_1,
        mean_size=1 / rule.K,
        moment=partial(sizes.quick_moment, rule),
        amplitude=partial(_amplitude, rule),
        flux_squared=partial(_quick_rows, flux.flux_squared, rule),
        survival=partial(_quick_rows, compact.survival, rule) if compact.is_compact(rule) else _no_rows,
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


def _amplitude(rule: Rule, order: int) -> float | None:
    try:
        return limits.amplitude(rule, order)
    except InputError:
        return None


def _quick_rows(values: Callable[[Rule, int], Floats], rule: Rule, rows: int) -> Floats:
    rows = min(rows, sizes.QUICK_ROWS, flux.row_limit(rule)[0])
    return values(rule, rows) if rows else np.empty(0)

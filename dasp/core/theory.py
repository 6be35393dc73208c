"""What is known of an observable, as one value. The analysis asks it, and knows no physics of its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Each grain falls through every row once, so ⟨s⟩ ~ L in any pile that is driven at its top.
CONSERVED_MU_1 = 1.0
# The paper's L^(-1/2) and L^(-1), carried on. They are also the guess where no correction is known.
HALF_POWERS = tuple(term / 2 for term in range(1, 9))
PAPER_CORRECTIONS = HALF_POWERS[:2]
SETTLED = 50  # times a rule's crossover: the height from which its local exponents head for their limit
# A local exponent of the duration overshoots near T = 10 before it settles. With the crossover of the
# moments, a
# fit takes the top for the limit, and misses by up to two errors. So the crossover counts as this much later.
OVERSHOOT = 4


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
    crossover: float = 0.0  # the corrections are powers of crossover / L, roughly; 0 if that is not known
    mean_size: float = math.nan  # ⟨s⟩ / L, where conservation fixes it; then ⟨Φ(t)⟩ = 1
    moment: Callable[[int, int], float | None] = _no_moment  # ⟨s^n⟩ by height and order; not mean_size's
    amplitude: Callable[[int], float | None] = _no_amplitude  # of ⟨s^n⟩, by order
    flux_squared: Callable[[int], Floats] = _no_rows
    survival: Callable[[int], Floats] = _no_rows
    multiscaling: bool = False  # no single D describes the orders, so none is fitted

    @property
    def tau(self) -> float:
        return 2 - self.mu_1 / self.D

    @property
    def powers(self) -> tuple[float, ...]:
        """The corrections for a fit that must fix them: the known ones, or else a guess."""
        return self.corrections or HALF_POWERS

    def in_time(self) -> "Theory":
        """For a fit against the duration, whose corrections set in later than those of the height."""
        return replace(self, crossover=OVERSHOOT * (self.crossover or 1))

    def blind(self) -> "Theory":
        """What needs no solution: conservation, the crossover, and whether there are logarithms or one D."""
        kept = {name: getattr(self, name) for name in ("mu_1", "mean_size", "crossover", "multiscaling")}
        return Theory(logarithm=math.nan if self.logarithm else 0.0, **kept)


NO_THEORY = Theory()

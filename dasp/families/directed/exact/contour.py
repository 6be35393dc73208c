"""⟨s²⟩ and ⟨s³⟩ of a tall pile, by contour integration of their generating functions in the height.

The equations are those of third.py, transformed from t to z. The cost grows only as a power of log L.
"""

from collections.abc import Callable

import numpy as np

from ..rule import Rule
from .wavenumbers import Wavenumbers

# The contour encloses only the singularities near z = 1. From this height on, the others add nothing.
MIN_HEIGHT = 257

# The hyperbola L·s = scale (1 + sin(iu - tilt)), with z = exp(-s), after Weideman and Trefethen.
_SCALE, _TILT, _STEP, _NODES = 24.0, 0.85, 0.1, 20


def second_moment(rule: Rule, height: int) -> float:
    grid = Wavenumbers.down_to(rule, height)
    decay = grid.pair_decay()

    def generating(gap: complex) -> complex:
        overlap = complex(grid.weights @ (1 / (gap + (1 - gap) * decay)))
        return (2 - gap) / (gap**4 * overlap)

    return _coefficient(generating, height - 1) / rule.K


def third_moment(rule: Rule, height: int) -> float:
    grid = Wavenumbers.down_to(rule, height)
    weights, zero = grid.weights, grid.zero
    pair_decay, triple_decay = grid.pair_decay(), grid.triple_decay()

    def generating(gap: complex) -> complex:
        z = 1 - gap
        two = 1 / (gap + z * pair_decay)
        overlap = weights @ two
        increments = 1 / (gap * overlap)
        three = weights / (gap + z * triple_decay)
        source = np.linalg.solve(np.diag(three.sum(axis=1)) + 2 * three, increments * two)
        triple = two * (source + source[::-1] + source[zero])
        diagonal = (increments / gap**2 - weights @ (two * triple)) / overlap
        flux3 = triple[zero]
        earlier = (flux3 + diagonal) / gap - flux3
        return (3 * z * (2 * earlier + flux3) / gap + 3 * earlier + flux3) / gap

    return _coefficient(generating, height - 1) / rule.K


def _coefficient(generating: Callable[[complex], complex], t: int) -> float:
    """The coefficient of z^t in a real series, which is given as a function of 1 - z."""
    angle = 1j * _STEP * (np.arange(_NODES) + 0.5) - _TILT
    s = _SCALE / t * (1 + np.sin(angle))
    values = np.array([generating(gap) for gap in -np.expm1(-s)])
    return float(_SCALE / t * _STEP / np.pi * (np.exp(s * t) * np.cos(angle) * values).sum().real)

"""⟨s³⟩ as a fraction, from the three-site function in real space. third.py does the same in Fourier space."""

from fractions import Fraction

import numpy as np

from ..rule import Rule
from .pairs import spread_rows

_WORK = 3 << 20


def max_height(rule: Rule) -> int:
    return round((_WORK / (len(rule) * (len(rule) - 1) ** 2)) ** (1 / 3))


def third_moments(rule: Rule, rows: int) -> list[Fraction]:
    """⟨s³⟩ per drive for L = 1..rows. Every mean in row t is held as an integer, times K^3t."""
    K, step = rule.K, np.array(rule.weights, object)
    gap_step = K * np.convolve(step, step[::-1])
    # Summed over x, with separation 0 in the middle: η(x) η(x+a), the same times S, and times η(x+b).
    pair, sized, triple = np.ones(1, object), np.ones(1, object), np.ones((1, 1), object)
    s_flux = s2_flux = s3 = 1
    result = [Fraction(1, K)]
    for t in range(1, rows):
        middle = t * (len(rule) - 1)
        pair = np.convolve(pair, gap_step)
        pair[middle] = K ** (3 * t)
        triple = _move_origin(spread_rows(spread_rows(triple, step).T, step), step)
        triple[middle] = triple[:, middle] = pair
        np.fill_diagonal(triple, pair)
        s_flux = K**3 * s_flux + pair.sum()
        sized = np.convolve(sized, gap_step) + triple.sum(axis=1)
        sized[middle] = s_flux
        flux3 = triple.sum()
        earlier = sized.sum() - flux3
        s3 = K**3 * (s3 + 3 * s2_flux) + 3 * earlier + flux3
        s2_flux = K**3 * s2_flux + 2 * earlier + flux3
        result.append(Fraction(s3, K ** (3 * t + 1)))
    return result


def _move_origin(triple: np.ndarray, step: np.ndarray) -> np.ndarray:
    """A step of the site at x shortens both separations."""
    size = len(triple)
    moved = np.zeros((size + len(step) - 1,) * 2, object)
    for j, weight in enumerate(step[::-1]):
        moved[j : j + size, j : j + size] += weight * triple
    return moved

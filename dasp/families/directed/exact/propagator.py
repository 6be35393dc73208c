"""G2(x,t): the probability that site (x,t) topples, given that the driven site (0,0) does."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..rule import Rule, RuleLike
from .arguments import MAX_ROWS, Floats, columns, papers_rule, real_numbers, row_index, whole

MAX_ROW = 1 << 18
_NEGLIGIBLE = 1e-150  # products of two such are still normal numbers, and therefore fast


def light_cone(rule: RuleLike, t: int) -> NDArray[np.int64]:
    """The columns of row t that an avalanche from column 0 can reach."""
    rule, t = papers_rule(rule, "G2"), row_index(t, MAX_ROW, "for the light cone")
    return np.arange(t * rule.offsets[0], t * rule.offsets[-1] + 1)


def g2(rule: RuleLike, x: ArrayLike, t: int) -> Any:
    """G2(x,t), the t-fold convolution of w/K, for a column x or an array of them.

    Values below 1e-130 may lose their digits, or come out as 0.
    """
    rule, t, x = papers_rule(rule, "G2"), checked_row(t), columns(x)
    first, values = _convolved(rule, t)
    return look_up(values, first, x)


def g2_characteristic(rule: RuleLike, k: ArrayLike, t: int) -> Any:
    """Σ_x G2(x,t) exp(ikx) = φ(k)^t, complex, for a wavenumber k or an array of them."""
    rule, t = papers_rule(rule, "G2"), row_index(t, MAX_ROWS)
    phases = np.exp(1j * np.multiply.outer(real_numbers(k, "a wavenumber k"), rule.offsets))
    step = (phases * rule.weights).sum(axis=-1) / rule.K
    return step**t


def g2_gaussian(rule: RuleLike, x: ArrayLike, t: int) -> Any:
    """The limit of G2(x,t) at large t: the normal density with mean t·rule.mean and variance t·σ²."""
    rule, t = papers_rule(rule, "G2"), whole(t, "the row t", 1, MAX_ROWS)
    variance, distance = rule.variance * t, real_numbers(x, "a column x") - rule.mean * t
    return np.exp(-(distance**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)


def checked_row(t: int) -> int:
    return row_index(t, MAX_ROW, "for G2")


def look_up(table: np.ndarray, first: int, *x: NDArray[np.int64]) -> Any:
    """The entries at columns x of a table whose every axis starts at column `first`; zero outside it."""
    inside: Any = True
    for axis in x:
        inside = inside & (axis >= first) & (axis < first + len(table))
    nearest = table[tuple(np.clip(axis - first, 0, len(table) - 1) for axis in x)]
    return np.where(inside, np.asarray(nearest, table.dtype), 0)[()]


@lru_cache(maxsize=64)
def _convolved(rule: Rule, t: int) -> tuple[int, Floats]:
    """The first column that matters and G2 from there, by squaring. An FFT would lose the tails."""
    if t == 0:
        return 0, np.ones(1)
    first, half = _convolved(rule, t // 2)
    first, values = 2 * first, np.convolve(half, half)
    if t % 2:
        first, values = first + rule.offsets[0], np.convolve(values, rule.weights)
    values /= values.sum()
    kept = np.flatnonzero(values > _NEGLIGIBLE)
    return first + int(kept[0]), values[kept[0] : kept[-1] + 1]

"""G3(x1,x2,t), the probability that two sites of a row both topple, and the paper's coefficients f."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..rule import Rule, RuleLike
from .arguments import column_pairs, columns, papers_rule, row_index
from .propagator import look_up

_WORK = 1 << 32


def g3(rule: RuleLike, x1: ArrayLike, x2: ArrayLike, t: int) -> Any:
    """G3(x1,x2,t), given that the driven site (0,0) topples. Arrays of columns broadcast together."""
    rule, x = papers_rule(rule, "G3"), column_pairs(x1, x2)
    t = checked_row(rule, t)
    return look_up(sweep(rule, t)[0], t * rule.offsets[0], *x)


def g3_coefficient(rule: RuleLike, x: ArrayLike, t: int) -> Any:
    """The paper's f(Y) at Y = (x,t), in G3(x1,x2,t) = Σ_Y f(Y) G2(X1 - Y) G2(X2 - Y)."""
    rule, x = papers_rule(rule, "G3"), columns(x)
    t = checked_row(rule, t)
    return look_up(sweep(rule, t)[1], t * rule.offsets[0], x)


def checked_row(rule: Rule, t: int) -> int:
    return row_index(t, max_row(rule), f"for G3 and f of {rule.label}")


def max_row(rule: Rule, work: int = _WORK) -> int:
    """The sweep to row t visits about t³ (m - 1)² pairs of sites."""
    return round((work / (len(rule) - 1) ** 2) ** (1 / 3))


@lru_cache(maxsize=2)
def sweep(rule: Rule, t: int, integers: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """G3 and f over the light cone of row t; with `integers`, exactly and times K^2t."""
    step = np.array(rule.weights, object) if integers else np.array(rule.weights) / rule.K
    single = source = np.ones(1, step.dtype)
    pair = np.ones((1, 1), step.dtype)
    for _ in range(t):
        single = np.convolve(single, step) * (rule.K if integers else 1)
        pair = spread_rows(spread_rows(pair, step).T, step)
        source = single - pair.diagonal()
        np.fill_diagonal(pair, single)
    return pair, source


def spread_rows(table: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Convolve each row with `step`. Padding keeps the rows apart, so one long convolution does them all."""
    padded = np.zeros((len(table), table.shape[1] + len(step) - 1), table.dtype)
    padded[:, : table.shape[1]] = table
    return np.convolve(padded.ravel(), step)[: padded.size].reshape(padded.shape)

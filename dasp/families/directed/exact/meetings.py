"""K(t), the chance that two grains from one site meet in row t, for any offsets in any dimension.

K(t) is the mean of ψ(k)^t over the wavenumbers, with ψ = |φ|². The mean over a grid is the same but for the
chance that the grains lie a whole period apart. So each octave of t gets a grid that is just fine enough,
laid only where the octave before left something. Once the peak at k = 0 stands alone, t^((d-1)/2) K(t) is
a smooth function of 1/t with a known value at 0, and interpolation gives all the remaining rows.
"""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, polynomial

from ..rule import Rule
from . import paths
from .arguments import MAX_ROWS, Floats
from .steps import Integers, steps

_NEGLIGIBLE = 3e-15  # the chance of lying a period apart
_LEFT_OUT = 1e-12  # bounds the share of K(t) in the cells that are dropped, whose true share is far less
_AGREEMENT = 3e-13  # of the interpolation with an octave that it has not seen
_DEGREE = 21  # in t, within an octave
_TAIL_NODES = 6
_WORK = 200_000_000  # in exponentials: about a second
_NEIGHBOUR_WORK = 6  # for one wavenumber


@dataclass(frozen=True)
class Meetings:
    """K(t) is `head[t]`, and from there on t^-decay · tail(1/t). A very wide rule has no tail."""

    head: Floats
    decay: float
    tail: Polynomial | None

    @property
    def rows(self) -> int:
        """How many are known."""
        return len(self.head) if self.tail is None else 2 * MAX_ROWS

    def series(self, rows: int) -> Floats:
        if self.tail is None or rows <= len(self.head):
            return self.head[:rows].copy()
        inverse = 1 / np.arange(len(self.head), rows)
        return np.append(self.head, inverse**self.decay * self.tail(inverse))


@lru_cache(maxsize=16)
def meetings(rule: Rule) -> Meetings:
    moves, shares = steps(rule), np.array(rule.weights) / sum(rule.weights)
    count = moves.shape[1]
    head, work = np.ones(1), 0.0
    # ψ is even, so the nodes cover only the half of the grid whose first coordinate is not negative.
    nodes, grid = np.zeros((1, count), np.int64), np.ones(count, np.int64)
    while len(head) <= MAX_ROWS:
        t = np.arange(len(head), max(2 * len(head) - 1, 2))
        finer = np.maximum(grid, [_period(axis, shares, t[-1]) for axis in moves.T])
        cost = _NEIGHBOUR_WORK * len(rule) + min(len(t), _DEGREE + 1)
        work += len(nodes) * np.prod(finer / grid) * cost + _DEGREE * len(t)
        if work > _WORK:
            break
        nodes, grid = _refined(nodes, grid, finer), finer
        rates = _rates(2 * math.pi * nodes / grid, moves - shares @ moves, shares)
        weights = np.where(nodes[:, 0], 2.0, 1.0) / np.prod(grid, dtype=float)
        octave = _sums(t, rates, weights)
        known, head = head, np.append(head, octave)
        if len(t) > _DEGREE:
            foreseen = Meetings(known, count / 2, _tail(rule, known)).series(len(head))
            if np.abs(foreseen / head - 1).max() < _AGREEMENT:
                return Meetings(head, count / 2, _tail(rule, head))
        highest = _highest_in_cell(rates, _covariance(rule), grid) ** (2 * t[-1])
        nodes = nodes[highest > _LEFT_OUT * octave[-1] / weights.sum()]
    if len(head) <= paths.max_row(rule):
        pairs = paths.meeting_pairs(rule, paths.max_row(rule) + 1)
        head = np.array([ways / sum(rule.weights) ** (2 * t) for t, ways in enumerate(pairs)])
    return Meetings(head, count / 2, None)


def gaussian_limit(rule: Rule) -> float:
    """The limit of t^((d-1)/2) K(t)."""
    return float(np.linalg.det(4 * math.pi * _covariance(rule)) ** -0.5)


def _covariance(rule: Rule) -> Floats:
    return np.atleast_2d(np.cov(steps(rule).T, fweights=rule.weights, ddof=0))


def _highest_in_cell(rates: Floats, covariance: Floats, grid: Integers) -> Floats:
    """A bound on |φ| round each node: over δk, arccos|φ| changes by at most the deviation of δk·offset."""
    corners = np.array(list(itertools.product((-math.pi, math.pi), repeat=len(grid)))) / grid
    reach = math.sqrt((corners @ covariance * corners).sum(axis=1).max())
    return np.cos(np.maximum(np.arccos(np.fmin(np.exp(-rates / 2), 1)) - reach, 0))


def _period(moves: Integers, shares: Floats, t: int) -> int:
    """An odd distance that two grains cannot or will not be apart in row t, by Chernoff's bound."""
    gaps, chances = np.subtract.outer(moves, moves).ravel(), np.outer(shares, shares).ravel()
    tilts = np.geomspace(1e-5, 30, 400) / gaps.max()
    bounds = (t * np.log(np.exp(np.outer(tilts, gaps)) @ chances) - math.log(_NEGLIGIBLE)) / tilts
    return int(min(math.ceil(bounds.min()), t * gaps.max() + 1)) | 1


def _refined(nodes: Integers, grid: Integers, finer: Integers) -> Integers:
    """The nodes of the finer grid that lie in the cells of these."""
    for axis, (old, new) in enumerate(zip(grid, finer, strict=True)):
        first, end = (-(-(2 * nodes[:, axis] + side) * new // (2 * old)) for side in (-1, 1))
        first = first if axis else np.maximum(first, 0)
        counts = end - first
        nodes = np.repeat(nodes, counts, axis=0)
        nodes[:, axis] = np.arange(len(nodes)) + np.repeat(end - np.cumsum(counts), counts)
    return nodes


def _rates(k: Floats, moves: Floats, shares: Floats) -> Floats:
    """-ln ψ(k), without cancellation at small k."""
    loss, turn = np.zeros((2, len(k)))
    for move, share in zip(moves, shares, strict=True):
        phase = k @ move
        loss += 2 * share * np.sin(phase / 2) ** 2
        turn += share * np.sin(phase)
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(loss * (2 - loss) - turn**2, 1))


def _sums(t: Integers, rates: Floats, weights: Floats) -> Floats:
    def sums(rows: Floats) -> Floats:
        return np.array([(weights * np.exp(-row * rates)).sum() for row in rows])

    if len(t) <= _DEGREE:
        return sums(t.astype(float))
    return Chebyshev.interpolate(sums, _DEGREE, (t[0] - 0.5, t[-1] + 0.5))(t)


def _tail(rule: Rule, head: Floats) -> Polynomial:
    """The polynomial in 1/t through t = ∞ and some rows of the last two octaves."""
    last, limit = len(head) - 1, gaussian_limit(rule)
    t = np.rint(np.geomspace(last / 4, last, _TAIL_NODES)).astype(int)
    excess = head[t] * t ** ((rule.dimension - 1) / 2) - limit
    terms = np.linalg.solve(polynomial.polyvander(last / t, _TAIL_NODES)[:, 1:], excess)
    return Polynomial(np.append(limit, terms * float(last) ** np.arange(1, _TAIL_NODES + 1)))

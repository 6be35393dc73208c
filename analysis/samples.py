"""Means and errors from independent samples of unequal weight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .measured import Floats

MIN_REPLICAS = 16  # the error of the error is then under a fifth


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """top / bottom where the bottom is positive."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, otherwise, float), where=bottom > 0)


def effective_count(weights: Floats) -> Floats:
    """How many samples of equal weight would pin down a variance as well as these, along axis 0.

    This is Satterthwaite's (Σw²)² / Σw⁴, for the worst case: that a long replica scatters as much as a
    short one. Replicas remember their start for so long that the truth is close to it.
    """
    squares = ratio(weights, weights.max(axis=0, initial=0), 0) ** 2
    return ratio(squares.sum(axis=0) ** 2, (squares**2).sum(axis=0), 0)


def normal_deviation(t: ArrayLike, count: ArrayLike) -> Floats:
    """Student's t from so many samples, as the normal deviation of the same chance."""
    chance = special.stdtr(np.maximum(np.subtract(count, 1), 1), -np.abs(t))
    return np.sign(t) * -special.ndtri(np.maximum(chance, 1e-300))


@dataclass(frozen=True)
class Samples:
    """Rows are independent. A column is a height, say, and a row that lacks it has weight 0 there."""

    weights: Floats  # [rows, columns]: what the sums are to be divided by, such as the drives
    sums: Floats  # [rows, columns, quantities]

    @cached_property
    def shares(self) -> Floats:
        return ratio(self.weights, self.weights.sum(axis=0), 0)

    @cached_property
    def mean(self) -> Floats:
        return ratio(self.sums.sum(axis=0), self.weights.sum(axis=0)[:, None])

    @cached_property
    def gain(self) -> Floats:
        """A row pulls the mean towards itself by its share. This undoes that: √(N/(N-1)) for N alike."""
        return np.sqrt(ratio(1, 1 - self.shares, 0))

    @cached_property
    def influence(self) -> Floats:
        """Each row's part in the relative error of the mean: relative covariances are sums of products.

        Relative, because the sums themselves reach 1e100.
        """
        residual = ratio(self.sums, self.sums.sum(axis=0), 0) - self.shares[..., None]
        return np.where(self.mean > 0, residual * self.gain[..., None], 0)

    @property
    def error(self) -> Floats:
        """The standard error of `mean`; NaN with fewer than two rows, or with nothing but zeros."""
        known = (np.count_nonzero(self.weights, axis=0) > 1)[:, None] & (self.mean > 0)
        return np.where(known, self.mean * np.sqrt((self.influence**2).sum(axis=0)), np.nan)

    @property
    def count(self) -> Floats:
        """The effective number of rows in each column."""
        return effective_count(self.weights)

    def products(self, powers: Floats, values: Floats) -> "Samples":
        """The samples of `values`[column, product], which go as the means to the `powers`[column, quantity,
        product]. They are right to first order in the noise."""
        excess = ratio(self.sums, self.mean, 0) - self.weights[..., None]
        sums = self.weights[..., None] + np.einsum("rcq,cqp->rcp", excess, powers)
        return Samples(self.weights, sums * np.nan_to_num(values, posinf=0))

    def select(self, columns: ArrayLike, quantities: ArrayLike) -> "Samples":
        """These columns and quantities, in the rows that have any of them."""
        columns, quantities = np.asarray(columns, dtype=int), np.asarray(quantities, dtype=int)
        rows = np.flatnonzero(self.weights[:, columns].any(axis=1))
        return Samples(self.weights[np.ix_(rows, columns)], self.sums[np.ix_(rows, columns, quantities)])

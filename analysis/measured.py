"""What is measured before any fit: moments, ratios, slopes and distributions. Each prints as a small table.

Every error is one standard deviation. A number that cannot be had is NaN. Arrays may have no rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dasp.core.printing import Card, Shown

from .notation import bracket, brackets_are, number

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Orders = NDArray[Any]  # rising; integers, unless some are fractional

SUSPICIOUS_DEVIATION = 5
_ABREAST, _MOST_ROWS = 3, 18


def _grid(title: str, header: Sequence[str], keys: Any, mean: Floats, error: Floats, *notes: str) -> Card:
    """The first columns of arrays [key, column], and the last rows."""
    rows = [
        (number(key, ".6g"), *map(bracket, means[:_ABREAST], errors[:_ABREAST]))
        for key, means, errors in zip(keys, mean, error, strict=True)
    ]
    cut = len(header) > 1 + _ABREAST or len(rows) > _MOST_ROWS
    whole = " The arrays .mean and .error have more." * cut
    return Card(title, rows[-_MOST_ROWS:], [brackets_are(1) + whole, *notes], header[: 1 + _ABREAST])


@dataclass(frozen=True, repr=False)
class Estimates(Shown):
    """Measured values beside their errors and their exact values, in arrays of one shape."""

    mean: Floats
    error: Floats
    exact: Floats

    @property
    def deviation(self) -> Floats:
        """(mean - exact) / error."""
        return (self.mean - self.exact) / np.where(self.error > 0, self.error, np.nan)

    def _card(self) -> Card:
        mean, error = (np.atleast_2d(np.transpose(values)).T for values in (self.mean, self.error))
        return _grid("Estimates", ["row", *map(str, range(mean.shape[1]))], range(len(mean)), mean, error)


@dataclass(frozen=True, repr=False)
class Moments(Estimates):
    """⟨s^n⟩ per drive, indexed [height, order]. A table from another code may have gaps."""

    heights: Integers  # [H], rising
    orders: Orders  # [N]
    reliable: Flags  # [H, N]: false where the error rests on too few replicas or too few avalanches
    drives: Integers  # [H]; 0 when unknown
    replicas: Integers  # [H]; 0 when unknown
    wrapped: Integers  # [H]: the avalanches among them that met themselves round the cylinder
    hedged: Flags | None = None  # [H, N]: where `mean` and `error` come from hedged sums; None if nowhere
    raw: Estimates | None = None  # beside hedged ones: what the raw sums alone give

    def _columns(self, columns: Integers) -> "Moments":
        def chosen(of: Any, *more: str) -> Any:
            names = (name for name in ("mean", "error", "exact", *more) if getattr(of, name) is not None)
            return replace(of, **{name: getattr(of, name)[..., columns] for name in names})

        return replace(chosen(self, "orders", "reliable", "hedged"), raw=self.raw and chosen(self.raw))

    def _card(self) -> Card:
        header = ["L", *(f"n={order:g}" for order in self.orders)]
        return _grid("Moments per drive", header, self.heights, self.mean, self.error)


@dataclass(frozen=True)
class HedgeCheck:
    """Where raw minus hedged is furthest from zero."""

    deviation: float  # in standard deviations
    source: str
    height: int
    order: int

    @property
    def passed(self) -> bool:
        return abs(self.deviation) < SUSPICIOUS_DEVIATION


@dataclass(frozen=True, repr=False)
class Slopes(Estimates):
    """The local D = (Δ ln⟨s^n⟩ / Δ ln L - μ₁) / (n - 1) of neighbouring heights, indexed [pair, order]."""

    heights: Floats  # [H - 1]: the geometric mean of each pair
    orders: Orders  # above 1

    def _card(self) -> Card:
        header = ["L", *(f"n={order:g}" for order in self.orders)]
        return _grid("The local D between neighbouring heights", header, self.heights, self.mean, self.error)


@dataclass(frozen=True, repr=False)
class Ratios(Estimates):
    """g_n = ⟨s^n⟩⟨s⟩^(n-2) / ⟨s²⟩^(n-1), indexed [height, order]. `exact` is its value at that height."""

    heights: Integers
    orders: Integers  # from 3 up; none without the orders 1 and 2
    reliable: Flags
    bounded: Flags  # the error is an upper bound, as the correlation of the orders is not known
    limit: Floats  # by order: the universal value, for L → ∞, where it is known exactly
    extrapolated: Estimates | None = None  # by order: that limit from the best fit, where it is reliable

    def _card(self) -> Card:
        header, far = ["L", *(f"g_{order}" for order in self.orders)], self.extrapolated
        found = zip(header[1:], far.mean, far.error, strict=True) if far else ()
        limits = ", ".join(f"{name} = {bracket(mean, error)}" for name, mean, error in found if mean > 0)
        notes = [f"For infinite L, {limits}."] * bool(limits)
        return _grid("Moment ratios", header, self.heights, self.mean, self.error, *notes)


@dataclass(frozen=True, repr=False)
class Merging(Shown):
    """The paper's chunk merging of one file, indexed [level, height, order - 1].

    Each level joins the blocks of the level before in pairs. Where a replica is a single chunk, the chunks
    are taken replica after replica; otherwise in the order of time, summed over the replicas.
    """

    source: str  # the file's name
    heights: Integers  # [H]
    chunks: Floats  # [levels]: chunks in a block
    blocks: Integers  # [levels]: how many blocks there are
    mean: Floats  # [H, N]
    error: Floats  # [levels, H, N]: the error of the mean, were the blocks independent
    error_of_error: Floats  # [levels, H, N]
    plateau: Integers  # [H, N]: the level at which the plateau starts, or -1 when there is none
    best_error: Floats  # [H, N]: the plateau's error; without a plateau, a lower bound
    correlation_time: Floats  # [H, N]: integrated, in chunks, 1/2 if independent; likewise a lower bound
    replica_error: Floats  # [H, N]: the error from the scatter between this file's replicas

    def _card(self) -> Card:
        title = f"Errors of the moments at L={self.heights[-1]} of {self.source}, by the chunks in a block"
        header = ["chunks", "n=1", "n=2", "n=3"]
        return _grid(title, header, self.chunks, self.error[:, -1], self.error_of_error[:, -1])


@dataclass(frozen=True, repr=False)
class Sizes(Shown):
    """Drives by size, or by another observable. Bin b holds edges[b] <= s < edges[b + 1]; bin 0 is s < 1."""

    heights: Integers  # [H]
    edges: Integers  # [B + 1]
    counts: Integers  # [H, B]
    inflation: Floats | float = 1.0  # [H, 1]: the errors over those of independent avalanches

    @property
    def centres(self) -> Floats:
        """The geometric mean of a bin's first and last whole number, which is exact for a bin of one."""
        return np.sqrt(self.edges[:-1] * (self.edges[1:] - 1.0))

    @property
    def density(self) -> Floats:
        """P(s) per drive, averaged over each bin."""
        return self.counts / self.counts.sum(axis=1, keepdims=True) / np.diff(self.edges)

    @property
    def error(self) -> Floats:
        """Of the density."""
        drives = self.counts.sum(axis=1, keepdims=True)
        return (
            self.inflation * np.sqrt(self.counts * (1 - self.counts / drives)) / drives / np.diff(self.edges)
        )

    def _card(self) -> Card:
        filled = np.flatnonzero(self.counts.any(axis=0))
        bins, top = filled[:: -(-len(filled) // _MOST_ROWS) or 1], slice(-_ABREAST, None)
        header = ["from", *(f"L={L}" for L in self.heights[top])]
        values = self.density[top, bins].T, self.error[top, bins].T
        card = _grid("The distribution, in some of its bins", header, self.edges[bins], *values)
        return card._replace(notes=[f"{brackets_are(1)} The arrays .density and .error have all."])


@dataclass(frozen=True, repr=False)
class Conditional(Shown):
    """⟨s|T⟩: the mean size of the avalanches with `durations` <= T < twice that, at some of the heights."""

    heights: Integers  # [P]
    durations: Integers  # [P]
    mean: Floats
    error: Floats
    fitted: Flags  # whether it went into γ

    def _card(self) -> Card:
        top = self.heights == self.heights.max(initial=0)
        title = f"The mean size by octave of the duration, at L={self.heights.max(initial=0)}"
        return _grid(
            title, ["T from", "size"], self.durations[top], self.mean[top, None], self.error[top, None]
        )


@dataclass(frozen=True, repr=False)
class Flux(Shown):
    """Averages over the drives that toppled the driven site, by row t."""

    depths: Integers  # [T], from t = 0
    survival: Estimates  # P(Φ(t) > 0)
    mean: Estimates  # ⟨Φ(t)⟩
    squared: Estimates  # ⟨Φ²(t)⟩

    def _card(self) -> Card:
        mean, error = np.transpose(
            [(one.mean, one.error) for one in (self.survival, self.mean, self.squared)], (1, 2, 0)
        )
        return _grid("The flux by row", ["t", "survival", "mean", "squared"], self.depths, mean, error)

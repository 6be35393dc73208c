"""What the fits are given, and which of its heights and orders they can use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dasp.core.theory import Theory

from ..measured import Flags, Floats, Integers, Moments
from ..options import Options
from ..samples import Samples
from .scaling import FitError

MOST_STARTS = 14


@dataclass(frozen=True)
class Task:
    moments: Moments
    samples: Samples | None  # the independent rows behind the moments
    options: Options
    theory: Theory
    blocks: Samples | None = None  # without those: long stretches, which show how the orders are correlated

    def given(self, **options: object) -> "Task":
        return replace(self, options=replace(self.options, **options))  # type: ignore[arg-type]

    @property
    def orders(self) -> tuple[float, ...]:
        return self.options.fitted(self.moments.orders)

    def columns(self, orders: Sequence[float]) -> Integers:
        return np.searchsorted(self.moments.orders, orders)

    def places(self, points: Any) -> tuple[Integers, Integers]:
        """Where the moments of these `Points` are."""
        return np.searchsorted(self.moments.heights, points.heights), self.columns(points.orders)

    def influence(self, points: Any) -> Floats | None:
        """That of each row on the logarithms of those moments."""
        rows = self.samples or self.blocks
        return None if rows is None else rows.influence[(slice(None), *self.places(points))]

    @property
    def usable(self) -> Flags:
        """By height and order: the points that have a mean and an error, and no bias from wrapping."""
        moments = self.moments
        measured = (moments.mean > 0) & (moments.error > 0) & np.isfinite(moments.mean + moments.error)
        return measured & ((moments.wrapped == 0) | self.options.keep_wrapped)[:, None]

    @property
    def in_range(self) -> Flags:
        heights, options = self.moments.heights, self.options
        return (heights >= (options.min_height or 0)) & (heights <= (options.max_height or np.inf))

    def rows(self, orders: Sequence[float]) -> Integers:
        """The heights in the user's range at which all these orders are usable."""
        return np.flatnonzero(self.usable[:, self.columns(orders)].all(axis=1) & self.in_range)

    def known(self, orders: Sequence[float]) -> tuple[float, ...]:
        """Those of these orders on whose exact moments a fit can be tried, at every height."""
        columns = self.columns(orders)
        used = self.usable[:, columns] & self.in_range[:, None]
        unknown = (used & np.isnan(self.moments.exact[:, columns] + self.theory.D)).any(axis=0)
        return tuple(np.array(orders, object)[used.any(axis=0) & ~unknown].tolist())

    @property
    def may_have_logarithm(self) -> bool:
        """Where the model is unknown, so is whether it has logarithms, unless the user says."""
        return math.isnan(self.theory.mu_1) and not self.theory.logarithm and self.options.logarithm is None

    def require_data(self) -> None:
        if self.theory.multiscaling:
            raise FitError("this observable multiscales, so no single D describes it")
        if not len(self.moments.heights):
            raise FitError("there are no moments yet")
        if not self.orders:
            if present := self.given(orders=None).orders:
                cure = self.options.spell(orders=present)
                raise FitError(
                    f"the data have none of the orders asked for{why_absent(self.options.orders or ())}; "
                    f"try {cure}"
                )
            raise FitError("the data have no order above 1")
        if not (self.moments.error > 0).any():
            raise FitError("the moments have no errors; it takes more replicas")

    def require_rows(self, orders: Sequence[float], needed: int, corrections: tuple[float, ...]) -> Integers:
        """`rows`, for a fit with these corrections. If too few, the error names options to mend it."""
        rows, options = self.rows(orders), self.options
        if len(rows) >= needed:
            return rows
        below = self.moments.heights[self.given(min_height=None).rows(orders)].tolist()
        every = self.moments.heights[self.given(min_height=None, max_height=None).rows(orders)].tolist()
        cures = []
        if len(below) >= needed:
            cures.append(options.spell(min_height=below[-needed]))
        elif len(every) >= needed:
            cures.append(options.spell(min_height=every[0], max_height=every[needed - 1]))
        if (fewer := len(corrections) - (needed - len(rows))) >= 0:
            cures.append(options.spell(corrections=corrections[:fewer]))
        if len(self.given(keep_wrapped=True).rows(orders)) >= needed:
            cures.append(options.spell(keep_wrapped=True))
        cure = f"{' or '.join(cures)} would give one" if cures else "it takes data at more heights"
        span = f" from L={options.min_height}" if options.min_height else ""
        span += f" up to L={options.max_height}" if options.max_height else ""
        raise FitError(f"too few heights{span} ({len(rows)} usable, {needed} needed); {cure}")

    def affordable(self, orders: tuple[float, ...], fewest: int = 2) -> tuple[float, ...]:
        """Unless the user chose the orders, or a table did: the lowest `fewest`, and as many more as have
        reliable errors and, in a fit with a covariance, leave two samples for each point."""
        if self.options.orders or not (self.samples or self.blocks):
            return orders
        for count in range(len(orders), fewest - 1, -1):
            rows = self.given(min_height=None).rows(lowest := orders[:count])
            room = not self.samples or 2 * len(rows) * count <= len(self.samples.weights)
            if room and self.moments.reliable[np.ix_(rows, self.columns(lowest))].all():
                return lowest
        return orders[:fewest] if self.samples else orders


def why_absent(orders: Sequence[float]) -> str:
    return " (a fractional one takes single avalanches: lists, or records)" * any(n % 1 for n in orders)


def starts(heights: Integers) -> Integers:
    """The least heights that are worth trying, as indices: all, or some that are evenly spaced in ln L."""
    if len(heights) <= MOST_STARTS:
        return np.arange(len(heights))
    return np.unique(np.searchsorted(heights, np.geomspace(heights[0], heights[-1], MOST_STARTS)[:-1] - 0.5))


def groups_of(heights: Integers, most: int) -> Integers:
    """For each height, its group among `most`. Cuts are evenly spaced in ln L, but leave no group empty."""
    if len(heights) <= most:
        return np.arange(len(heights))
    even = np.searchsorted(heights, np.geomspace(heights[0], heights[-1], most + 1)[1:-1])
    before = np.arange(1, most)
    cuts = before + np.clip(np.maximum.accumulate(even - before), 0, len(heights) - most)
    return np.searchsorted(cuts, np.arange(len(heights)), side="right")

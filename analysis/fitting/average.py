"""The average over the forms, which gives an exponent and its total error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from dasp.core.theory import Theory

from ..linked import Linked
from ..measured import Floats, Integers
from ..results import Share
from ..samples import Samples, ratio
from .forms import Forms, Law, Terms, fit_series, series_for
from .points import Points, gather
from .scaling import FitError

# No series is quite the true one, so the evidence, taken at its word, would pick a wrong one with confidence.
# So a series whose log-evidence is Δ below the best has the weight (1 + Δ / scale)^-TAIL in place of e^-Δ.
# That also keeps the error steady as one series pulls ahead. Each order widens the scale.
TAIL, SCALE = 4, 1.6
# The evidence is quick to drop a slow term that it does not need, though flat local slopes may hide one. So
# for each order, a series counts as its leading power to minus this.
SLOW_PREFERENCE = 1.5
CORRELATIONS = (0.0, 0.5, 0.8, 0.92, 0.97)  # that the noise of neighbouring orders in a table may have


@dataclass(frozen=True)
class Average:
    points: Points
    series: tuple[Forms, ...]

    @cached_property
    def weights(self) -> Floats:
        orders = len(np.unique(self.points.orders))
        leading = np.array([one.terms.powers[0] if one.terms.guessed else 1 for one in self.series])
        logs = [one.evidence for one in self.series] - SLOW_PREFERENCE * orders * np.log(leading)
        weights = (1 + (logs.max() - logs) / (SCALE * (1 + orders))) ** -TAIL
        return weights / weights.sum()

    @property
    def evidence(self) -> float:
        return max(one.evidence for one in self.series)

    @property
    def leader(self) -> Forms:
        """The weightiest series."""
        return self.series[self.weights.argmax()]

    def estimate(self, which: int = 0) -> tuple[float, float]:
        """D, μ₁ or D - μ₁: its mean, and the mean over the series of their root mean square distance from it.

        The variance of the whole mixture would belong to a few series of tiny weight that hardly bound D.
        """
        mean = self.weights @ [(one.weights * one.values[..., which]).sum() for one in self.series]
        squares = [(one.values[..., which] - mean) ** 2 + one.variances[..., which] for one in self.series]
        return float(mean), self._typical(squares)

    def statistical_error(self, which: int = 0) -> float:
        return min(self._typical([one.noise[..., which] for one in self.series]), self.estimate(which)[1])

    def response(self, which: int = 0) -> Floats:
        """To the logarithm of each moment, and last to the stated μ₁."""
        response = self.weights @ [one.response[which] for one in self.series]
        return np.append(response[:-1] @ self.points.merge, response[-1])

    def linked(self, influence: Floats | None, which: int = 0, mu_1: Linked | None = None) -> Linked:
        """`influence` is that of each row of the samples on the logarithm of each moment."""
        if influence is None:
            return Linked(*self.estimate(which))
        *moments, stated = self.response(which)
        rows = influence @ moments + (
            0 if mu_1 is None or mu_1.influence is None else stated * mu_1.influence
        )
        # The fit has adapted to these very rows, so they show less than its noise.
        return Linked(
            *self.estimate(which), rows * ratio(self.statistical_error(which), np.linalg.norm(rows), 0)
        )

    def _typical(self, squares: Sequence[Floats]) -> float:
        pairs = zip(self.series, squares, strict=True)
        return float(self.weights @ np.sqrt([(one.weights * square).sum() for one, square in pairs]))

    @property
    def goodness(self) -> tuple[float, int, float]:
        """χ², the degrees of freedom and Q of the weightiest series."""
        top = self.leader
        chi_squared, dof = (float((top.weights * values).sum()) for values in (top.chi_squared, top.dof))
        return chi_squared, round(dof), float(special.chdtrc(dof, chi_squared)) if round(dof) else math.nan

    def given(self, logs: Floats) -> float:
        """The D that other values at the same heights and orders would give, with these weights."""
        return self.estimate()[0] + float(self.response()[:-1] @ (logs - self.points.logs))

    def curve(self, heights: Floats) -> Floats:
        """The mean ln⟨s^n⟩ [height, order]."""
        orders = np.unique(self.points.orders)
        return np.tensordot(self.weights, [one.curve(heights, orders) for one in self.series], 1)

    @property
    def shares(self) -> tuple[Share, ...]:
        """By series and crossover."""
        shares, least = [], int(self.points.heights.min())
        for weight, one in zip(self.weights.tolist(), self.series, strict=True):
            powers, shift = one.terms.powers, one.terms.shift
            for row, crossover in enumerate(one.crossovers.tolist()):
                part, D = one.weights[row] + 1e-300, one.values[row, :, 0]
                mean = float(np.average(D, weights=part))
                error = math.sqrt(np.average((D - mean) ** 2 + one.variances[row, :, 0], weights=part))
                form = min(powers, default=math.nan), crossover, shift
                shares.append(Share(least, len(powers), weight * float(part.sum()), mean, error, *form))
        return tuple(shares)


def average(points: Points, series: Sequence[Terms], law: Law) -> Average:
    """Raises `FitError` if the points do not bound the exponent."""
    try:
        with np.errstate(all="ignore"):
            found = Average(points, tuple(fit_series(points, terms, law) for terms in series))
            if np.isfinite(found.estimate()).all():
                return found
    except np.linalg.LinAlgError:
        pass
    raise FitError("these heights and orders do not bound D")


def with_correlation(points: Points, law: Law) -> Points:
    """The orders of a height come from the same avalanches. Where no samples say how they are correlated,
    their scatter about a slow and a fast series does."""
    if points.from_samples or len(np.unique(points.orders)) < 2:
        return points
    series = series_for(Theory(), None)[1::4]
    law = replace(law, mu_1_error=math.inf)
    try:
        evidence = [average(points.correlated(value), series, law).evidence for value in CORRELATIONS]
    except FitError:
        return points.correlated(CORRELATIONS[-1])
    return points.correlated(special.softmax(evidence) @ CORRELATIONS)


def fit_alone(
    heights: Integers,
    mean: Floats,
    error: Floats,
    samples: Samples | None,
    theory: Theory,
    order: float = 1,
    level: bool = False,
) -> Average:
    """Of one positive quantity that goes as L^exponent (ln L)^λ: that exponent, as the D of the result.

    With an `order` n above 1, it goes as the n - 1st power of that; and with `level`, it has a limit, whose
    logarithm is the result. `samples` are those behind the values, if any. `theory` gives λ and the
    corrections. Raises `FitError`.
    """
    if len(heights) < 2:
        raise FitError(f"too few heights ({len(heights)} usable, 2 needed)")
    points = gather(heights, np.array([order]), mean[:, None], error[:, None], samples)
    return average(points, series_for(theory, None), Law(level=level))

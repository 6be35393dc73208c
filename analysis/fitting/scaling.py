"""Least squares for the one form that every fit uses: ⟨s^n⟩ = L^μ_n (a_n + Σ_p b_np L^-p).

Here μ_n = μ₁ + D(n - 1), so a fit of a single order is a fit of its μ_n. For a given D the form is linear in
the amplitudes, which are solved for exactly; Levenberg-Marquardt moves D alone (variable projection).
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import linalg, optimize

from ..measured import Floats
from ..results import Curve

WIDENINGS = 1.25 ** np.arange(20)
NEAR_STEPS = 4
UNBOUNDED = "the data do not bound D; it takes more drives, or fewer corrections"


class FitError(Exception):
    """A fit cannot be made. The message says why, in a way that can follow "No joint fit: "."""


def whiten(whitener: Floats, values: Floats) -> Floats:
    """A whitener of one axis stands for the diagonal matrix, which for a long table would be huge."""
    return whitener @ values if whitener.ndim == 2 else (whitener * values.T).T


@dataclass(frozen=True)
class Solution:
    D: float
    error: float  # from the curvature, taking the covariance as known
    chi_squared: float
    curves: tuple[Curve, ...]
    fitted: Floats  # [H * N]: the fit over the data
    jacobian: Floats  # [H * N, parameters]: the derivatives of `fitted`, by D last


@dataclass(frozen=True)
class Problem:
    """Points are in the order of `means.ravel()`, and each is divided by its mean to keep it near 1."""

    heights: Floats  # [H]
    orders: tuple[float, ...]  # [N]
    means: Floats  # [H, N]
    whitener: Floats  # turns relative residuals into independent ones of variance 1
    corrections: tuple[float, ...]
    mu_1: float

    def solve(self) -> Solution:
        """Start from a line through the logarithms, and add the correction terms one at a time."""
        slopes = np.polyfit(self._log_heights, np.log(self.means), 1)[0]
        D = float(np.mean((slopes - self.mu_1) / (np.array(self.orders) - 1)))
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                for terms in range(len(self.corrections) + 1):
                    D = replace(self, corrections=self.corrections[:terms])._minimise(D)
                return self._solution(D)
        except (FloatingPointError, linalg.LinAlgError):
            raise FitError("it did not converge") from None

    def near(self, D: float) -> tuple[float, float, float]:
        """D, its error and χ², from a few Gauss-Newton steps: quick, for a fit that ends near this D."""
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                for _ in range(NEAR_STEPS):
                    residual, direction = self._project(D)[3:]
                    error = 1 / np.linalg.norm(direction)
                    step = -(direction @ residual) * error**2
                    D += step
                    if abs(step) < 0.1 * error:
                        break
                return float(D), float(error), float(((residual + step * direction) ** 2).sum())
        except (FloatingPointError, linalg.LinAlgError):
            return np.nan, np.nan, np.nan

    def widening(self, found: Solution, sigmas: float) -> float:
        """By what factor, 1 or more, χ² rises more slowly than its curvature says, on its flatter side.

        It is measured where χ² has risen by sigmas², with the amplitudes refitted.
        """
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                return max(self._widening(found, side * sigmas) for side in (-1, 1))
        except (FloatingPointError, linalg.LinAlgError):
            raise FitError(UNBOUNDED) from None

    def _widening(self, found: Solution, sigmas: float) -> float:
        def excess(factor: float) -> float:
            residual = self._project(found.D + factor * sigmas * found.error)[3]
            return float(residual @ residual - found.chi_squared - sigmas**2)

        if excess(1) >= 0:
            return 1.0
        for near, far in pairwise(WIDENINGS):
            if excess(far) >= 0:
                return float(optimize.brentq(excess, near, far, rtol=1e-3))
        raise FitError(UNBOUNDED)

    @property
    def _log_heights(self) -> Floats:
        logs = np.log(self.heights)
        return logs - logs.mean()

    def _project(self, D: float) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The best amplitudes at this D; the basis and ∂/∂D that go with them; and, whitened, the residual
        and the part of ∂/∂D that the amplitudes cannot imitate."""
        steps, x = np.array(self.orders) - 1, self._log_heights[:, None]
        logs = np.log(self.means)
        leading = np.exp(x * (self.mu_1 + D * steps) - (logs - logs.mean(axis=0)))
        terms = np.exp(-x * np.array([0, *self.corrections]))
        basis = np.einsum("hn,hj,nm->hnmj", leading, terms, np.eye(len(steps))).reshape(leading.size, -1)
        q, r = np.linalg.qr(whiten(self.whitener, basis))
        data = whiten(self.whitener, np.ones(leading.size))
        amplitudes = linalg.solve_triangular(r, q.T @ data, check_finite=False)
        by_D = (basis @ amplitudes) * (x * steps).ravel()
        white = whiten(self.whitener, by_D)
        return amplitudes, basis, by_D, q @ (q.T @ data) - data, white - q @ (q.T @ white)

    def _minimise(self, start: float) -> float:
        result = optimize.least_squares(
            lambda D: self._project(D[0])[3],
            [start],
            jac=lambda D: self._project(D[0])[4][:, None],
            method="lm",
            ftol=1e-13,
            xtol=1e-12,
            max_nfev=300,
        )
        if not result.success:
            raise FitError("it did not converge")
        return float(result.x[0])

    def _solution(self, D: float) -> Solution:
        amplitudes, basis, by_D, residual, direction = self._project(D)
        terms = amplitudes.reshape(len(self.orders), -1)
        white = whiten(self.whitener, basis)
        if np.linalg.cond(white / np.linalg.norm(white, axis=0)) > 1e12:
            raise FitError("it did not converge, as these heights cannot tell its terms apart")
        if not np.linalg.norm(direction) > 1e-11 * np.linalg.norm(whiten(self.whitener, by_D)):
            raise FitError("it did not converge, as the corrections can imitate any exponent on these data")
        if not (terms[:, 0] > 0).all():
            raise FitError("it did not converge to a positive amplitude")
        pivot, curves = np.exp(np.log(self.heights).mean()), []
        for order, (first, *rest), log in zip(
            self.orders, terms, np.log(self.means).mean(axis=0), strict=True
        ):
            mu = self.mu_1 + D * (order - 1)
            amplitude = float(first * np.exp(log - mu * np.log(pivot)))
            relative = (float(b / first * pivot**p) for b, p in zip(rest, self.corrections, strict=True))
            curves.append(Curve(order, amplitude, mu, self.corrections, tuple(relative)))
        return Solution(
            D=D,
            error=float(1 / np.linalg.norm(direction)),
            chi_squared=float(residual @ residual),
            curves=tuple(curves),
            fitted=basis @ amplitudes,
            jacobian=np.column_stack([basis, by_D]),
        )

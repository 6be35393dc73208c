"""The joint fit: one D for every height and order, by generalised least squares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from dasp.core.exceptions import InputError
from dasp.core.theory import CONSERVED_MU_1, PAPER_CORRECTIONS

from ..measured import Floats
from ..options import checked_corrections, checked_orders
from ..results import Fit
from ..samples import Samples, effective_count
from .scaling import FitError, Problem, Solution

SPARE_SAMPLES = 4  # beyond one for each point; with fewer, the error of D has no finite error itself
SINGULAR = "the covariance between replicas is singular; fit fewer orders or heights, or run more replicas"


@dataclass(frozen=True)
class JointData:
    """What `joint_fit` takes, as measured."""

    heights: tuple[int, ...]  # [H]
    orders: tuple[float, ...]  # [N]
    means: Floats  # [H, N]
    covariance: Floats  # [H * N, H * N]: of the means, in the order of means.ravel()
    samples: float  # the effective number of replicas behind the covariance

    @property
    def whitener(self) -> Floats:
        """It turns relative residuals into independent ones of variance 1."""
        scale = self.means.ravel()
        return whitening(self.covariance / scale / scale[:, None])


def joint_fit(
    heights: Sequence[int],
    orders: Sequence[float],
    means: ArrayLike,
    covariance: ArrayLike,
    samples: float = math.inf,
    corrections: Sequence[float] = PAPER_CORRECTIONS,
    mu_1: float = CONSERVED_MU_1,
) -> Fit:
    """Fit ⟨s^n⟩ = a_n L^(μ₁ + D(n-1)) (1 + Σ_p b_np L^-p) to means[height, order], with p in `corrections`.

    `covariance` is that of `means.ravel()`, estimated from `samples` independent replicas; leave `samples`
    out if it is known exactly. A fit that cannot be made is returned with its `failure` set.
    """
    fit = Fit(
        "joint",
        heights=tuple(map(int, heights)),
        orders=checked_orders(orders),
        corrections=checked_corrections(corrections),
        mu_1=float(mu_1),
    )
    means, covariance = np.asarray(means, dtype=float), np.asarray(covariance, dtype=float)
    shape = len(fit.heights), len(fit.orders)
    if means.shape != shape or covariance.shape != (means.size, means.size):
        raise InputError(
            f"means must have the shape {shape} and covariance {(math.prod(shape),) * 2}; "
            f"got {means.shape} and {covariance.shape}"
        )
    if not (np.isfinite(means).all() and (means > 0).all() and min(fit.heights, default=1) > 0):
        raise InputError("every height and every mean must be positive and finite")
    if not math.isfinite(fit.mu_1):
        raise InputError(f"mu_1 must be finite; got {mu_1}")
    try:
        return solve(fit, JointData(fit.heights, fit.orders, means, covariance, samples))[0]
    except FitError as error:
        return replace(fit, failure=str(error))


def measure(heights: tuple[int, ...], orders: tuple[float, ...], samples: Samples) -> JointData:
    """The means and covariance of samples whose columns are these heights and orders."""
    influence = samples.influence.reshape(len(samples.weights), -1)
    scale = samples.mean.ravel()
    covariance = influence.T @ influence * np.outer(scale, scale)
    return JointData(heights, orders, samples.mean, covariance, covariance_samples(samples, influence))


def covariance_samples(samples: Samples, influence: Floats) -> float:
    """How many replicas of every height would give a covariance as good as `influence` [row, point] does.

    Rows that cover the same heights make one Wishart matrix. Their sum is matched to a single one by the
    variance of its entries, which is Satterthwaite's rule for matrices.
    """
    patterns, kinds = np.unique(samples.weights > 0, axis=0, return_inverse=True)
    strata = [kinds.ravel() == kind for kind in range(len(patterns))]
    counts = [float(effective_count(samples.shares[rows].max(axis=1))) for rows in strata]
    if len(strata) == 1:
        return counts[0]
    white = influence @ whitening(influence.T @ influence).T
    spread = 0.0
    for rows, count in zip(strata, counts, strict=True):
        part = white[rows].T @ white[rows]
        spread += ((part**2).sum() + part.trace() ** 2) / max(count - 1, 1)
    return 1 + white.shape[1] * (white.shape[1] + 1) / spread


def heights_needed(terms: int, orders: int) -> int:
    return terms + (2 if orders > 1 else 3)


def require_samples(points: int, samples: float) -> None:
    if not samples >= points + SPARE_SAMPLES - 1e-6:
        raise FitError(
            f"the covariance of {points} moments is singular or nearly so with too few replicas "
            f"({samples:.3g} in effect, {points + SPARE_SAMPLES} needed); "
            "run more replicas of equal length, or fit fewer orders or heights"
        )


def whitening(covariance: Floats) -> Floats:
    """W with W·covariance·Wᵀ = 1, by way of the correlation matrix, whose entries are all of one size."""
    if not (np.isfinite(covariance).all() and (covariance.diagonal() > 0).all()):
        raise FitError(SINGULAR)
    scale = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    if values[0] < 1e-14 * values[-1]:
        raise FitError(SINGULAR)
    return vectors.T / np.sqrt(values)[:, None] / scale


def equivalent_chi_squared(T2: ArrayLike, dof: ArrayLike, samples: float) -> Floats:
    """Hotelling's T² as a number that follows χ² closely: Wilks' statistic, with Bartlett's factor."""
    return (samples - 1 - np.asarray(dof) / 2) * np.log1p(np.asarray(T2) / (samples - 1))


def solve(fit: Fit, data: JointData) -> tuple[Fit, Solution]:
    """Fit, and allow for the noise in the covariance.

    With a covariance on ν degrees of freedom and m more points than parameters, the minimum is Hotelling's
    T², not χ². For Gaussian samples, (D - truth) / error has variance 1 once the variance from the curvature
    is multiplied by (ν + T²) / (ν - m - 2). For the fit is a regression on m residuals whose true means are
    0. Given those, its variance is σ² (1 + T²/ν), where σ² is that for a known covariance. The curvature
    gives σ² χ²(ν - m) / ν, and the mean of 1/χ²(k) is 1/(k - 2).
    """
    if len(set(fit.heights)) < (needed := heights_needed(len(fit.corrections), len(fit.orders))):
        raise FitError(f"too few heights ({len(set(fit.heights))} usable, {needed} needed)")
    require_samples(data.means.size, data.samples)
    heights = np.array(fit.heights, float)
    problem = Problem(heights, fit.orders, data.means, data.whitener, fit.corrections, fit.mu_1)
    found = problem.solve()
    T2, m, nu = found.chi_squared, data.means.size - found.jacobian.shape[1], data.samples - 1
    if math.isinf(nu):
        inflation, chi_squared, q = 1.0, T2, special.chdtrc(m, T2)
    else:
        inflation = (nu + T2) / (nu - m - 2)
        chi_squared = T2 * (nu - m - 1) / nu
        q = special.fdtrc(m, nu - m + 1, T2 * (nu - m + 1) / (nu * m))
    error = found.error * math.sqrt(inflation) * problem.widening(found, math.sqrt(inflation))
    if fit.mu_1_error:
        moved = replace(problem, mu_1=fit.mu_1 + fit.mu_1_error).solve().D - found.D
        error = math.hypot(error, moved)
    fit = replace(
        fit, D=found.D, D_error=error, least_squares_error=error, chi_squared=chi_squared, dof=m, q=float(q)
    )
    return replace(fit, curves=found.curves), found

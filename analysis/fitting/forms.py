"""The forms that the best fit averages over, and what the data make of each.

    ln⟨s^n⟩ = (μ₁ + D(n-1)) ln L + λ(n-1) ln ℓ + a_n + n Σ_p b_np (L*/L)^p,    ℓ = ln L + c

A form has every term and every height. In place of a choice among them, each b has a Gaussian prior of one
width, and a remainder of the next power lowers the weight of the heights at which the series fails. All is
then linear and Gaussian: no fit can fail to converge, and each is a smooth function of the data.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from dasp.core.theory import Theory

from ..measured import Floats, Integers, Orders
from .points import Points
from .scaling import FitError

# An unknown leading power takes these values. None is far above 1, since a shift of L by a row is itself a
# correction in 1/L.
LEADING_POWERS = tuple(2 ** (k / 3) for k in range(-6, 2))
STEP, TERMS = 0.5, 6
# A guessed series is never exact. Its leading power is loose by this share, and the powers half way between
# its first few have terms of this size. Without them, precise data would get the error of a known series.
LOOSENESS, BETWEEN = 0.04, 0.1
PIVOT = 16  # the L/L* at which a change of the leading power leaves its term as it is
ASKED_SIZE = 16  # terms that the user asks for are all but free
SHIFTS, LOG_TERMS = (0.5, 1.5, 4.0, 12.0), 3  # c, and the terms in powers of 1/ℓ
LOGARITHM_WIDTH = 2.0  # of the prior of an unknown λ
# The widths of the prior of b, and L* in units of the least. Each has a prior weight of its inverse. The
# least width is the safeguard: without it, flat local slopes would pass for proof that no correction is left.
WIDTHS, CROSSOVERS = 2.0 ** np.arange(-1, 5), 4.0 ** np.arange(4)
ALIKE = 0.95  # the prior correlation of the b of neighbouring orders, which share the cutoff's corrections
TRUST = 8  # errors that come without samples count as if they rested on so many


@dataclass(frozen=True)
class Terms:
    """One series of corrections."""

    powers: tuple[float, ...]
    crossover: float = 1.0  # the least L*
    logarithm: float = 0.0  # λ; NaN to fit it
    shift: float = math.nan  # c, where there is a logarithm
    guessed: bool = False
    size: float = 1.0  # of its terms, beside the remainder

    def columns(self, heights: Floats | Integers, crossovers: Floats) -> Floats:
        """[crossover, height, term], with the remainder last."""
        powers = np.array([*self.powers, max(self.powers, default=STEP) + STEP])
        ratios = crossovers[:, None, None] / heights[:, None]
        parts = [self.size * ratios ** powers[:-1], ratios ** powers[-1]]
        if self.guessed:
            loose = LOOSENESS * powers[0] * np.log(PIVOT * ratios) * ratios ** powers[0]
            parts = [loose, BETWEEN * ratios ** (powers[:3] + STEP / 2), *parts]
        if self.logarithm:
            # The first of these makes up for a c that is off by about the distance to the next one.
            inverse = (1 + self.shift / 2) / (np.log(heights) + self.shift)
            parts = [np.ones_like(ratios) * inverse[:, None] ** np.arange(1, LOG_TERMS + 1), *parts]
        return np.concatenate(parts, axis=2)


@dataclass(frozen=True)
class Law:
    """What a form says of the exponents. Order 1 counts as a step of D, so that with μ₁ = 0 a fit of it
    alone gives its own exponent."""

    mu_1: float = 0.0
    mu_1_error: float = 0.0  # 0 fixes it, infinity frees it, and anything else makes it one more point
    bend: tuple[tuple[float, float], ...] = ()  # pairs of n and r_n: add κ r_n ln L, and give κ in place of D
    level: bool = False  # there is no exponent: give the limit of the logarithm in place of D

    def asked(self, parameters: int) -> Floats:
        """D, μ₁ and D - μ₁ as sums of the free parameters, where μ₁ is counted from its stated value."""
        D, mu_1 = np.eye(2, parameters) * [[1], [bool(self.mu_1_error)]]
        return np.array([D, mu_1, D - mu_1])

    def design(
        self, terms: Terms, heights: Floats | Integers, orders: Orders
    ) -> tuple[Floats, Floats, Floats]:
        """The fixed part of ln⟨s^n⟩; the columns of D, of μ₁ unless it is fixed, and of the other parameters
        that are no corrections; and the widths of their priors."""
        x, steps = np.log(heights), np.where(orders > 1, orders - 1, 1)
        if self.level:
            return 0 * x, np.ones((len(x), 1)), np.array([math.inf])
        fixed, free = self.mu_1 * x, [(steps * x, math.inf), *[(x, self.mu_1_error)] * bool(self.mu_1_error)]
        if self.bend:
            free = [(np.interp(orders, *np.transpose(self.bend)) * x, math.inf), *free[1:], free[0]]
        if math.isnan(terms.logarithm):
            free.append((steps * np.log(x + terms.shift), LOGARITHM_WIDTH))
        elif terms.logarithm:
            fixed = fixed + terms.logarithm * steps * np.log(x + terms.shift)
        free += [(1.0 * (orders == order), math.inf) for order in np.unique(orders)]
        columns, widths = zip(*free, strict=True)
        return fixed, np.column_stack(columns), np.array(widths)


@dataclass(frozen=True)
class Forms:
    """The forms of one series, in arrays [crossover, width]."""

    terms: Terms
    law: Law
    evidence: float  # the logarithm of the chance of the data, given the series
    weights: Floats  # given the series
    values: Floats  # [..., 3]: those of `Law.asked`
    variances: Floats  # [..., 3]
    noise: Floats  # [..., 3]: the part of the variance that is due to the noise in the data
    chi_squared: Floats
    dof: Floats  # the points less the parameters, of which one with a prior counts as a fraction
    response: Floats  # [3, P + 1]: of their means to each point, and to the stated μ₁ if that has an error
    free: Floats  # the mean of the parameters of `Law.design`
    coefficients: Floats  # [crossover, order, term]: the mean of n·b, times the crossover's weight

    @property
    def crossovers(self) -> Floats:
        return self.terms.crossover * CROSSOVERS

    def curve(self, heights: Floats, orders: Orders) -> Floats:
        """The mean ln⟨s^n⟩ [height, order] at any heights, and at the orders that were fitted."""
        grid = np.repeat(heights, len(orders)), np.tile(orders, len(heights))
        fixed, design, _ = self.law.design(self.terms, *grid)
        columns = self.terms.columns(heights, self.crossovers)[..., :-1]
        corrections = np.einsum("cht,cnt->hn", columns, self.coefficients)
        return (fixed + design @ self.free).reshape(corrections.shape) + corrections


def series_for(theory: Theory, corrections: tuple[float, ...] | None) -> list[Terms]:
    """The user's corrections, or else the theory's, or else those of an unknown leading power."""
    least = max(theory.crossover, 1.0)
    asked = None if corrections is None else Terms(corrections, least, size=ASKED_SIZE)
    if theory.logarithm:
        own = asked or Terms(_from(min(theory.corrections, default=STEP)), least)
        return [replace(own, logarithm=theory.logarithm, shift=c) for c in SHIFTS]
    if asked:
        return [asked]
    if theory.corrections:
        return [Terms(theory.corrections, theory.crossover or least)]
    return [Terms(_from(power), least, guessed=True) for power in LEADING_POWERS]


def _from(leading: float) -> tuple[float, ...]:
    return tuple(leading + STEP * term for term in range(TERMS))


def fit_series(points: Points, terms: Terms, law: Law) -> Forms:
    """The free parameters are projected out. One SVD for each crossover then serves all the widths."""
    fixed, design, priors = law.design(terms, points.heights, points.orders)
    held = np.diag(1 / priors)[np.isfinite(priors)]  # a prior is one more point, at 0
    whitener = np.vstack([points.whitener, np.zeros((len(held), len(points.merge)))])
    design = np.vstack([points.whitener @ points.merge @ design, held])
    count, lengths = design.shape[1], np.linalg.norm(design, axis=0)
    q, r = np.linalg.qr(design / lengths, mode="complete")
    if len(design) < count or not np.abs(r.diagonal()).min() > 1e-12:
        raise FitError("these heights and orders do not bound D")
    plain = linalg.solve_triangular(r[:count], q[:, :count].T) / lengths[:, None]  # without corrections
    asked = law.asked(count) @ plain
    data, spare = whitener @ points.merge @ (points.logs - fixed), q[:, count:].T

    columns, root = _corrections(points, terms)
    columns = whitener @ columns
    left, sizes, right = np.linalg.svd(spare @ columns, full_matrices=False)
    seen = (spare @ data) @ left  # [crossover, mode]: the data along each mode of the corrections
    imitated = asked @ columns  # [crossover, 3, b]: what each b would add to D and μ₁ in a plain fit
    along = imitated @ right.transpose(0, 2, 1)
    unseen = ((imitated - along @ right) ** 2).sum(axis=-1)

    prior = WIDTHS[:, None] ** 2
    kept = 1 / (1 + prior * sizes[:, None] ** 2)  # [crossover, width, mode]: the share of noise in the mode
    gain = prior * sizes[:, None] * kept
    shifts, squares = gain * seen[:, None], seen[:, None] ** 2 * kept
    chi_squared, dof = (squares * kept).sum(axis=-1), kept.sum(axis=-1)
    inflation, shown = _allowance(points, chi_squared, dof)
    spread = (asked**2).sum(axis=1)
    noise = spread + gain**2 @ along.transpose(0, 2, 1) ** 2
    variances = spread + prior * (kept @ along.transpose(0, 2, 1) ** 2 + unseen[:, None])

    logs = (np.log(kept).sum(axis=-1) - squares.sum(axis=-1) + chi_squared - shown) / 2
    belief = 1 / np.outer(CROSSOVERS, WIDTHS)
    logs += np.log(belief / belief.sum())
    volume = np.log(np.abs(r.diagonal()) * lengths).sum() + np.log(priors[np.isfinite(priors)]).sum()
    weights = special.softmax(logs)
    mean_gain = np.einsum("cw,cwm->cm", weights, gain)
    b = np.einsum("cm,cmb->cb", mean_gain * seen, right)
    response = asked - np.einsum("cam,cjm->aj", mean_gain[:, None] * along, left) @ spare
    stated = response[:, len(points.merge)] / law.mu_1_error if 0 < law.mu_1_error < math.inf else np.zeros(3)
    smooth = b.reshape(len(b), len(root), -1)[..., : -(points.groups.max() + 1)]
    return Forms(
        terms,
        law,
        evidence=float(special.logsumexp(logs) - volume + np.linalg.slogdet(points.whitener)[1]),
        weights=weights,
        values=asked @ data - shifts @ along.transpose(0, 2, 1) + [0, law.mu_1, -law.mu_1],
        variances=variances + (inflation[..., None] - 1) * noise,
        noise=inflation[..., None] * noise,
        chi_squared=shown,
        dof=dof,
        response=np.column_stack([response @ whitener, stated]),
        free=plain @ (data - np.einsum("cpb,cb->p", columns, b)),
        coefficients=root @ smooth,
    )


def _corrections(points: Points, terms: Terms) -> tuple[Floats, Floats]:
    """Columns [crossover, point, b] whose b are independent; and what turns those into n·b by order."""
    orders, places = np.unique(points.point_orders, return_inverse=True)
    root = np.linalg.cholesky(ALIKE ** np.abs(orders - orders[:, None])) * orders[:, None].astype(float)
    columns = points.merge @ terms.columns(points.heights, terms.crossover * CROSSOVERS)
    remainder = columns[..., -1:] * np.equal.outer(points.groups, np.unique(points.groups))
    columns = np.concatenate([columns[..., :-1], remainder], axis=-1)
    return (root[places, :, None] * columns[:, :, None]).reshape(*columns.shape[:2], -1), root


def _allowance(points: Points, chi_squared: Floats, dof: Floats) -> tuple[Floats, Floats]:
    """For what is not known of the covariance: the factor on the variance from noise, and the true χ².

    With samples, they are the joint fit's factor and Wilks' statistic. Without, a large χ² says that the
    errors are too small.
    """
    if not points.from_samples:
        return np.maximum((TRUST + chi_squared) / (TRUST + dof), 1), chi_squared
    nu = points.samples - 1
    return (nu + chi_squared) / (nu - dof - 2), (nu - dof / 2) * np.log1p(chi_squared / nu)

"""What the fits find, and the model that holds it all, from which all output is made.

Every error is one standard deviation. A number that cannot be had is NaN.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dasp.core.observable import SIZE, Observable
from dasp.core.printing import Card, Shown
from dasp.core.theory import CONSERVED_MU_1, NO_THEORY, Theory

from .linked import Linked
from .measured import Conditional, Floats, Flux, HedgeCheck, Merging, Moments, Ratios, Sizes, Slopes
from .notation import PAPER_SIGMAS, beside, bracket, brackets_note, cpu_time, error_parts, exponent, number


@dataclass(frozen=True, repr=False)
class Duration(Shown):
    """P(duration > t) ~ t^-exponent. `error` is the total, and covers the corrections to scaling."""

    exponent: float = np.nan
    error: float = np.nan
    statistical_error: float = np.nan
    systematic_error: float = np.nan
    exact: float = np.nan
    depths: tuple[int, ...] = ()  # the t that were fitted
    q: float = np.nan
    failure: str | None = None  # why there is no exponent
    doubt: str | None = None  # why its error is not to be trusted

    @property
    def reliable(self) -> bool:
        """Whether there is neither a failure nor a doubt."""
        return not (self.failure or self.doubt)

    def _card(self) -> Card:
        title = "The exponent of P(duration > t)"
        if self.failure:
            return Card(title, [], [f"There is none: {self.failure}."])
        rows = [
            (
                "exponent",
                beside(exponent(self.exponent, self.error, self.reliable), self.exact),
            ),
            ("error", error_parts(self.statistical_error, self.systematic_error)),
            ("t", f"{self.depths[0]} to {self.depths[-1]}"),
        ]
        return Card(title, rows, [brackets_note(rows), *[f"Doubt: {self.doubt}."] * bool(self.doubt)])


@dataclass(frozen=True, repr=False)
class Forecast(Shown):
    """What it would take to bring the best fit's `D_error` to `target`.

    Where no forecast of the cost is honest, `cpu_seconds` is NaN, `command` is None, and `advice` says why.
    """

    target: float
    limited_by: str  # "statistics", which more replicas mend, or "corrections", which a greater L does
    advice: str
    cpu_seconds: float = np.nan  # on the machine that made the data
    command: str | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """The advice as a sentence, and the command."""
        return f"{self.advice[0].upper()}{self.advice[1:]}.", *filter(None, [self.command])

    def _card(self) -> Card:
        rows = [("target", f"{self.target:g}"), ("limited by", self.limited_by)]
        rows += [("CPU time", cpu_time(self.cpu_seconds))] * bool(self.command)
        return Card("Forecast for the error of D", rows, self.notes)


@dataclass(frozen=True)
class Curve:
    """⟨s^n⟩ = amplitude · L^mu · (1 + Σ coefficients[i] · L^-corrections[i]). Call it on heights."""

    order: float
    amplitude: float
    mu: float
    corrections: tuple[float, ...] = ()
    coefficients: tuple[float, ...] = ()

    def __call__(self, heights: ArrayLike) -> Floats:
        L = np.asarray(heights, dtype=np.float64)
        terms = sum(c * L**-power for c, power in zip(self.coefficients, self.corrections, strict=True))
        return self.amplitude * L**self.mu * (1 + terms)


@dataclass(frozen=True)
class Exponent:
    """μ_n from the fit of one order. Its error does not include the paper's factor √4."""

    order: float
    value: float
    error: float
    chi_squared: float
    dof: int
    q: float
    accepted: bool  # whether it went into D; or in `Model.mu`, whether it is reliable
    failure: str | None = None  # why this order could not be fitted, which leaves the numbers NaN


@dataclass(frozen=True)
class Trial:
    """One form of the joint fit, on the exact moments. A fit that cannot be made has NaN for its numbers."""

    min_height: int
    terms: int  # how many corrections
    bias: float  # by how much it misses the exact D
    error: float  # of D, to be expected with the measured covariance
    misfit: float  # the χ² that is left, in standard deviations of χ²
    used: bool = False

    @property
    def ratio(self) -> float:
        """The bias in errors."""
        return self.bias / self.error


@dataclass(frozen=True, repr=False)
class Fit(Shown):
    """One estimate of D. If `failure` says why there is none, D is NaN; `mu` and `curves` may still be there.

    For the plain and corrected fits, χ², dof and Q are those of the worst step: the fit of an accepted
    order, or the line through their μ_n.
    """

    name: str  # "best", "plain", "corrected" or "joint"
    D: float = np.nan
    D_error: float = np.nan
    chi_squared: float = np.nan
    dof: int = 0
    q: float = np.nan
    heights: tuple[int, ...] = ()
    orders: tuple[float, ...] = ()
    corrections: tuple[float, ...] = ()
    mu: tuple[Exponent, ...] = ()  # none in the joint fit
    curves: tuple[Curve, ...] = ()  # one for each order that could be fitted
    least_squares_error: float = np.nan  # of D, in the joint fit
    jackknife_error: float = np.nan  # likewise; D_error is the larger of the two
    bias: float = np.nan  # by how much the best or joint fit misses the exact D, given exact moments
    nominal: bool = False  # the errors and Q take heights from one run to be independent
    reliable: bool = True  # false if D ± D_error is not to be trusted; the model's warnings say why
    failure: str | None = None
    mu_1: float = CONSERVED_MU_1  # in ⟨s^n⟩ ~ L^(μ₁ + D(n-1))
    mu_1_error: float = 0.0  # 0 unless it was measured
    trials: tuple[Trial, ...] = ()  # what the joint fit chose from, where moments are known exactly

    def __post_init__(self) -> None:
        if self.failure:
            object.__setattr__(self, "reliable", False)

    @property
    def tau(self) -> float:
        """2 - μ₁/D, the exponent of P(s)."""
        return 2 - self.mu_1 / self.D if self.D else np.nan

    @property
    def tau_error(self) -> float:
        """The errors of D and μ₁ are added, since a μ₁ that is too large makes D too small."""
        return abs(self.mu_1 * self.D_error / self.D**2) + abs(self.mu_1_error / self.D) if self.D else np.nan

    def _card(self) -> Card:
        title = f"The {self.name} fit"
        if self.failure:
            return Card(title, [], [f"There is none: {self.failure}."])
        rows = [
            ("D", exponent(self.D, self.D_error, self.reliable)),
            ("tau", exponent(self.tau, self.tau_error, self.reliable)),
            ("mu_1", bracket(self.mu_1, self.mu_1_error, PAPER_SIGMAS)),
            ("chi2/dof", f"{number(self.chi_squared, '.1f')}/{self.dof}, Q = {number(self.q, '.2g')}"),
            ("heights", f"{self.heights[0]} to {self.heights[-1]}"),
            ("orders", ", ".join(f"{order:g}" for order in self.orders)),
        ]
        if isinstance(self, BestFit):
            rows += [
                ("error of D", error_parts(self.statistical_error, self.systematic_error)),
                ("method", self.method),
            ]
        else:
            rows += [("corrections", ", ".join(f"{power:g}" for power in self.corrections) or "none")]
        return Card(title, rows, [brackets_note(rows)])


AnyFit = TypeVar("AnyFit", bound=Fit)


@dataclass(frozen=True)
class Share:
    """The forms of the best fit that have one series of corrections and one crossover."""

    min_height: int
    terms: int
    weight: float  # of them all
    D: float
    D_error: float
    power: float = np.nan  # the leading one
    crossover: float = np.nan  # L* in the terms (L*/L)^p; NaN in a fit of release 0.2, which chose terms
    shift: float = np.nan  # c in ln L + c, where there is a logarithm


@dataclass(frozen=True, repr=False)
class BestFit(Fit):
    """The average over many forms, and the one result to quote. `D_error` is its total error.

    χ², dof and Q are those of the weightiest series. Its `bias` is part of its systematic error.
    """

    statistical_error: float = np.nan
    systematic_error: float = np.nan
    method: str = ""
    forms: tuple[Share, ...] = ()
    linked: tuple[Linked, ...] = field(default=(), compare=False)  # D, and D - μ₁; for the relations


@dataclass(frozen=True, repr=False)
class Relation(Shown):
    """A scaling relation, which says that `value` is `expected`.

    `deviation` is their difference in its own errors, which allow for the data that the two share.
    """

    claim: str
    verdict: str  # "holds", "fails" or "undecided"
    value: float = np.nan
    error: float = np.nan
    expected: float = np.nan
    expected_error: float = np.nan
    deviation: float = np.nan
    reliable: bool = False  # whether `value` and `error` are to be trusted
    reason: str = ""  # to what precision it holds, or why it is undecided

    def _card(self) -> Card:
        rows = [
            ("measured", exponent(self.value, self.error, self.reliable)),
            ("expected", exponent(self.expected, self.expected_error, True)),
            ("verdict", f"{self.verdict}: {self.reason}"),
        ]
        return Card(self.claim, rows, [brackets_note(rows)])


@dataclass(frozen=True, repr=False)
class ModelData:
    """The numbers of a `Model`, from which all its output is made."""

    label: str  # "K=3", "K=3 from an empty lattice", or a table's file name
    rule: Any  # None for another code's data
    sources: tuple[str, ...]  # the names of the files that were used
    replicas: int | None
    drives: int | None
    stationary: bool
    moments: Moments  # no heights when no chunk has finished yet
    slopes: Slopes
    plain: Fit
    corrected: Fit
    joint: Fit
    mergings: tuple[Merging, ...] = ()  # one for each file of two chunks or more
    sizes: Sizes | None = None
    flux: Flux | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # how another code's files were read
    best: BestFit = BestFit("best", failure="it was not made")
    theory: Theory = NO_THEORY  # what the analysis took as known
    hedge_check: HedgeCheck | None = None  # None without hedged sums, or with too few avalanches to test
    ratios: Ratios | None = None
    duration: Duration | None = None  # None for data without durations
    avalanches: int | None = None  # how many records, if it is made from them; each counts as K drives
    observable: Observable = SIZE  # what the moments, the fits and `sizes` are of
    others: tuple[Any, ...] = ()  # a model for each further observable, with the best fit alone
    extras: Mapping[str, Any] | None = None  # what its family finds beyond these fields
    forecast: Forecast | None = None  # if the options have a target
    mu: tuple[Exponent, ...] = ()  # the best fit of each order by itself
    conditional: Conditional | None = None  # None without durations
    relations: Mapping[str, Relation] | None = None  # "gamma", and "tau_NAME" for each other observable

    @property
    def observables(self) -> dict[str, Any]:
        """A model for each observable, by name. That of the size is this one."""
        return {one.observable.name: one for one in (self, *self.others)}

    @property
    def fits(self) -> tuple[Fit, Fit, Fit]:
        """The fits of one form each."""
        return self.plain, self.corrected, self.joint

    @property
    def all_fits(self) -> tuple[Fit, ...]:
        """The best fit, and then the others."""
        return self.best, *self.fits

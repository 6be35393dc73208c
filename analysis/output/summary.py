"""What comes first, for all models together: the exponents to quote, the reasons to doubt them, the
verdicts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dasp.core.observable import SIZE

from ..comparison import Comparison
from ..notation import MISSING, Table, bracket, brackets_are, brackets_note, exponent, number
from ..results import ModelData


class Quoted(NamedTuple):
    symbol: str  # such as "D", "alpha" or "gamma"
    of: str  # the observable, where the symbol does not tell it
    value: float
    error: float
    reliable: bool
    exact: float  # NaN if it is not known, or is the value itself

    @property
    def name(self) -> str:
        return self.symbol + f" of {self.of}" * bool(self.of)

    def text(self, sigmas: float) -> str:
        return exponent(self.value, self.error, self.reliable or not self.error, sigmas)


def quoted(model: ModelData) -> list[Quoted]:
    """Those that could be fitted."""
    found = []
    for one in model.observables.values():
        best, theory, (D, tau) = one.best, one.theory, one.observable.exponents
        of = one.observable.name * (one is not model and D in SIZE.exponents)
        found.append(
            Quoted(D, of, best.D, best.D_error, best.reliable, theory.D if best.D_error else math.nan)
        )
        found.append(Quoted(tau, of, best.tau, best.tau_error, best.reliable, theory.tau))
    if gamma := (model.relations or {}).get("gamma"):
        exact = model.theory.D / model.observables["duration"].theory.D
        found.append(Quoted("gamma", "", gamma.value, gamma.error, gamma.reliable, exact))
    return [one for one in found if math.isfinite(one.value)]


def columns_of(models: Sequence[ModelData]) -> dict[tuple[str, str], list[Quoted | None]]:
    """By symbol and observable, the exponent of each model. D and τ are always there."""
    every = [{one[:2]: one for one in quoted(model)} for model in models]
    keys = dict.fromkeys(
        [*((symbol, "") for symbol in SIZE.exponents), *(key for some in every for key in some)]
    )
    return {key: [some.get(key) for some in every] for key in sorted(keys, key=lambda key: key[0] == "gamma")}


def exponent_table(models: Sequence[ModelData], sigmas: float) -> Table:
    columns = columns_of(models)
    cells = ([one.text(sigmas) if one else MISSING for one in column] for column in columns.values())
    rows = tuple(zip((model.label for model in models), *cells, strict=True))
    header = ("model", *(symbol + f" of {of}" * bool(of) for symbol, of in columns))
    return Table("Exponents to quote", header, rows, (brackets_note(rows, sigmas),))


def doubts(model: ModelData) -> list[str]:
    """Its warnings, and why else an exponent is missing or marked."""
    found = list(model.warnings)
    if model.best.failure and not model.theory.multiscaling:
        found.append(f"there is no fit of D: {model.best.failure}")
    if (tail := model.duration) and tail.doubt and model.best.reliable:
        found.append(f"the error of alpha is unreliable: {tail.doubt}")
    if (gamma := (model.relations or {}).get("gamma")) and math.isfinite(gamma.value) and not gamma.reliable:
        found.append(f"the error of gamma is unreliable: {gamma.reason}")
    failed = (one for one in (model.relations or {}).values() if one.verdict == "fails")
    return found + [f"the scaling relation {one.claim} fails: {one.reason}" for one in failed]


def comparison_tables(comparisons: Sequence[Comparison], sigmas: float) -> list[Table]:
    """The verdicts, and for a single pair the numbers behind it."""
    rows = tuple((" and ".join(one.labels), one.verdict, one.reason) for one in comparisons)
    unlike = "tau and the moment ratios count only where the boundaries and the drive are known to agree."
    notes = (unlike,) * any(not one.same_geometry for one in comparisons)
    tables = [Table("Are they of one class?", ("models", "verdict", "because"), rows, notes)] * bool(rows)
    if len(comparisons) == 1 and (pair := comparisons[0]).deviations:
        numbers = tuple(
            (one.name, *map(bracket, one.values, one.errors, (sigmas, sigmas)), number(one.deviation, "+.1f"))
            for one in pair.deviations
        )
        ratios = " A ratio g_n is extrapolated to infinite L." * any(
            "g_" in one.quantity for one in pair.deviations
        )
        header = ("quantity", "first", "second", "errors apart")
        tables.append(Table("What was compared", header, numbers, (brackets_are(sigmas) + ratios,)))
    return tables

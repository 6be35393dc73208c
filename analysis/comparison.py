"""Whether two models are of one universality class."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, islice

from dasp.core.exceptions import InputError
from dasp.core.printing import Card, Shown

from .notation import bracket, brackets_are, number
from .results import ModelData
from .study import study_of
from .verdicts import are_equal, precision

MOST_PAIRED = 20  # of more models, the pairs would be thousands
MEANINGFUL = 0.03  # "same" takes a D that agrees to this share of its value


@dataclass(frozen=True)
class Deviation:
    """One universal number of two models."""

    observable: str
    quantity: str  # "D", "tau", or a ratio for infinite L, such as "g_3"
    name: str  # as the field calls it
    values: tuple[float, float]
    errors: tuple[float, float]
    deviation: float  # the second less the first, in errors


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """Two models are the `same`, `different` or `undecided`. Only reliable numbers are among the
    `deviations`."""

    models: tuple[int, int]  # their places in the list
    labels: tuple[str, str]
    verdict: str
    reason: str
    precision: float  # what their values of D are within of each other, with a confidence of 95%
    same_geometry: bool  # whether τ and the moment ratios were compared, beside D, z and the like
    deviations: tuple[Deviation, ...]

    def _card(self) -> Card:
        rows = [
            (one.name, *map(bracket, one.values, one.errors), number(one.deviation, "+.1f"))
            for one in self.deviations
        ]
        title = f"{' and '.join(self.labels)}: {self.verdict}; {self.reason}"
        return Card(title, rows, [brackets_are(1)], ("", "first", "second", "errors apart"))


def compare(models: Iterable[ModelData], same_geometry: bool = False) -> list[Comparison]:
    """A verdict for each pair of the models that `analyse` returned; of over 20, for the first with each
    other.

    D, z and the like belong to a class, whereas τ and the moment ratios also depend on the boundaries and the
    drive. Those two are compared where the rules show that these agree, or if you say so by `same_geometry`.
    """
    models = list(models) if isinstance(models, Iterable) else [models]
    if not all(isinstance(model, ModelData) for model in models):
        raise InputError("compare takes the list of models that analyse returns")
    pairs = islice(
        combinations(range(len(models)), 2), None if len(models) <= MOST_PAIRED else len(models) - 1
    )
    return [_compared((i, j), models[i], models[j], same_geometry) for i, j in pairs]


def _compared(places: tuple[int, int], a: ModelData, b: ModelData, alike: bool) -> Comparison:
    first, second = (one.rule and study_of(one.rule).geometry(one.rule) for one in (a, b))
    alike = alike or (first is not None and first == second)
    deviations = tuple(_deviations(a, b, alike))
    within, doubted = math.nan, [one.label for one in (a, b) if not one.best.reliable]
    if not doubted:
        within = precision(a.best.D - b.best.D, math.hypot(a.best.D_error, b.best.D_error))
    equal = are_equal([one.deviation for one in deviations]) if deviations else True
    if not equal:
        worst = max(deviations, key=lambda one: abs(one.deviation))
        verdict = "undecided" if equal is None else "different"
        reason = f"{worst.name} differs by {abs(worst.deviation):.1f} errors"
    elif doubted:
        verdict, reason = "undecided", f"{doubted[0]} has no reliable D"
    elif within > MEANINGFUL * abs(a.best.D):
        verdict = "undecided"
        reason = f"D agrees only to within {within:.2g}, and it takes {MEANINGFUL * abs(a.best.D):.2g}"
    else:
        more = len(deviations) - 1
        verdict = "same"
        reason = f"D agrees to within {within:.2g}" + f", and {more} more agree{'s' * (more == 1)}" * bool(
            more
        )
    return Comparison(places, (a.label, b.label), verdict, reason, within, alike, deviations)


def _deviations(a: ModelData, b: ModelData, alike: bool) -> Iterator[Deviation]:
    for name, one in a.observables.items():
        theirs = _numbers(b.observables[name], alike) if name in b.observables else {}
        symbols = dict(zip(("D", "tau"), one.observable.exponents, strict=True))
        for quantity, ours in _numbers(one, alike).items():
            if quantity in theirs:
                values, errors = zip(ours, theirs[quantity], strict=True)
                called = symbols.get(quantity, quantity)
                called += f" of {name}" * (called == quantity and one is not a)
                if error := math.hypot(*errors):
                    yield Deviation(name, quantity, called, values, errors, (values[1] - values[0]) / error)


def _numbers(model: ModelData, alike: bool) -> dict[str, tuple[float, float]]:
    best, ratios = model.best, model.ratios
    found = {"D": (best.D, best.D_error)} if best.reliable else {}
    if found and alike and (best.mu_1_error or not best.D_error):  # or τ would only repeat D
        found["tau"] = best.tau, best.tau_error
    if alike and ratios and (far := ratios.extrapolated):
        limits = zip(ratios.orders, far.mean.tolist(), far.error.tolist(), strict=True)
        found |= {f"g_{order}": (mean, error) for order, mean, error in limits if mean > 0}
    return found

"""The scaling relations between the exponents of a model's observables, each with a verdict.

An avalanche that spans the pile has the size L^D and the duration L^z, so s ~ T^γ with γ = D/z. The chance
of such an avalanche falls as L^-D(τ - 1), whichever observable it is told by.
"""

import math
from dataclasses import replace

import numpy as np

from dasp.core.observable import DURATION

from .fitting.gamma import ByDuration, Gamma, fit_gamma
from .linked import Linked, combined_error
from .measured import Floats, Integers
from .model import Model
from .results import ModelData, Relation
from .verdicts import are_equal, precision

MEANINGFUL = 0.2  # a relation holds only if it does so to this share of its value
USUAL_Z = 1.5
_GAMMA = "gamma = D/z"
_NONE = Linked(math.nan, math.nan)


def with_relations(model: Model, by_duration: ByDuration | None) -> Model:
    relations, gamma = {}, None
    if duration := model.observables.get(DURATION):
        if by_duration:
            z = float(np.clip(np.nan_to_num(duration.best.D, nan=USUAL_Z), 1, 2))
            gamma = fit_gamma(by_duration, _cutoffs(duration, by_duration.heights), z, model.theory)
        relations["gamma"] = _of_gamma(model, duration, gamma)
    for other in model.others:
        (D, tau), name = other.observable.exponents, other.observable.name
        claim = f"{D}({tau} - 1)" + f" of {name}" * (D == "D") + " = D(tau - 1)"
        value, expected = _links(other)[1], _links(model)[1]
        error = combined_error((1, value), (-1, expected))
        found = Relation(claim, "", value.value, value.error, expected.value, expected.error)
        relations[f"tau_{name}"] = _judged(
            replace(found, reliable=other.best.reliable), error, _doubt(model, other)
        )
    return replace(model, relations=relations, conditional=gamma.points if gamma else None)


def _of_gamma(model: Model, duration: ModelData, gamma: Gamma | None) -> Relation:
    D, z, value = _links(model)[0], _links(duration)[0], (gamma and gamma.linked) or _NONE
    expected = D.value / z.value if z.value else math.nan
    # Where the local D/z is still far from its limit, so is the local γ, whose own few octaves may not show
    # it: in
    # the Manna pile on a line both are 1.43 at L=1024. So that way is part of the error of γ.
    if not model.theory.corrections and math.isfinite(way := expected - _local(model) / _local(duration)):
        value = replace(value, error=math.hypot(value.error, way))
    terms = (expected / (D.value or math.nan), D), (-expected / (z.value or math.nan), z)
    own = gamma.doubt if gamma else "these data have no sizes by duration, which runs keep from format 3 on"
    if not (own or model.stationary):
        own = "the pile is not stationary"
    found = Relation(_GAMMA, "", value.value, value.error, expected, combined_error(*terms), reliable=not own)
    return _judged(found, combined_error((-1, value), *terms), own or _doubt(model, duration))


def _local(model: ModelData) -> float:
    """The local exponent of the orders 2 and 3 over the last heights; for a directed duration, the exact
    one."""
    slopes = model.slopes.mean[-2:, np.isin(model.slopes.orders, (2, 3))]
    return float(slopes.mean()) or math.nan if slopes.size else model.best.D


def _links(model: ModelData) -> tuple[Linked, ...]:
    return model.best.linked or (_NONE, _NONE)


def _doubt(*models: ModelData) -> str:
    bad = [one for one in models if not one.best.reliable]
    return (bad and f"the {bad[0].observable.name} has no {'reliable ' * (not bad[0].best.failure)}fit") or ""


def _cutoffs(duration: ModelData, heights: Integers) -> Floats:
    """A duration without moments is a directed pile's, whose avalanches feel no edge until they end there."""
    moments = duration.moments
    if not len(moments.heights):
        return np.full(len(heights), np.inf)
    second, third = moments.mean[np.searchsorted(moments.heights, heights)][
        :, np.searchsorted(moments.orders, (2, 3))
    ].T
    return np.divide(third, second, out=np.ones(len(heights)), where=second > 0)


def _judged(found: Relation, error: float, doubt: str) -> Relation:
    difference = found.value - found.expected
    deviation, within = difference / (error or math.nan), precision(difference, error)
    equal, off = are_equal([deviation]), f"the two sides are {abs(deviation):.1f} errors apart"
    if doubt or math.isnan(deviation):
        verdict, reason = "undecided", doubt or "it has no error"
    elif not equal:
        verdict, reason = "undecided" if equal is None else "fails", off
    elif within > MEANINGFUL * abs(found.expected):
        verdict, reason = "undecided", f"the two sides agree, but only to within {within:.2g}"
    else:
        verdict, reason = "holds", f"to within {within:.2g}"
    return replace(found, verdict=verdict, deviation=deviation, reason=reason)

"""The paper's exact results."""

import math
from collections.abc import Iterator

import numpy as np

from ... import exact
from ...analysis import bracket
from ...families.directed.figures import power_law
from .. import paper
from ..evidence import Evidence
from ..plan import RULES
from ..verdict import Verdict, holds, within
from .agreement import agreement, columns

LATE_ROW = 1 << 16


def judge(evidence: Evidence) -> Iterator[Verdict]:
    models = [scaling.model for scaling in evidence.scaling.values()]
    fluxes = [model.flux for model in models if model.flux]
    replicas = min(model.replicas or 0 for model in models)
    first = [columns(model.moments, slice(1)) for model in models]
    yield Verdict("mean-size", "⟨s⟩ = L/K", *agreement(first, replicas))
    yield Verdict(
        "mean-flux", "⟨Φ(t)⟩ = 1 in every row", *agreement([flux.mean for flux in fluxes], replicas)
    )
    yield Verdict(
        "flux-squared",
        "⟨Φ²(t)⟩ follows from the recursion for F(t)",
        *agreement([flux.squared for flux in fluxes], replicas),
    )
    yield _closed_form()

    a, alpha = power_law(exact.flux_squared(3, paper.FLUX_ROWS + 1)[1:])
    yield Verdict(
        "figure-3",
        "Up to t={}, ⟨Φ²(t)⟩ for K=3 looks like {} t^{}".format(paper.FLUX_ROWS, *paper.FLUX_FIT),
        holds(np.allclose((a, alpha), paper.FLUX_FIT, rtol=0, atol=0.005)),
        f"least squares on the exact values gives a = {a:.4f} and α = {alpha:.4f}",
    )
    late = {rule: exact.effective_exponent(rule, LATE_ROW + 1)[-1] for rule in RULES}
    yield Verdict(
        "flux-exponent",
        "⟨Φ²(t)⟩ grows as t^(1/2) in the end",
        holds(all(abs(value - (paper.D - 1)) < 0.005 for value in late.values())),
        f"the exact effective exponent at t={LATE_ROW}, to be within 0.005: "
        + "; ".join(f"{rule.label}: {value:.4f}" for rule, value in late.items()),
    )
    yield _survival(evidence)


def _closed_form() -> Verdict:
    z = 0.25
    root = math.sqrt(z)
    shape = sum(((1 - x) * (3 + x)) ** -0.5 for x in (root, -root)) / 2
    numerator = np.polynomial.polynomial.polyval(z, exact.overlap(3, 64)) / shape
    return Verdict(
        "closed-form",
        f"For K=3, H(z) = {paper.H_NUMERATOR:g} / √((1−z)(3+z))",
        holds(math.isclose(numerator, paper.H_NUMERATOR)),
        f"the series of K(t) at z=1/4 needs the numerator {numerator:.10f}, "
        f"whose square is {numerator**2:.10g}",
    )


def _survival(evidence: Evidence) -> Verdict:
    slopes, errors = [], []
    for rule in RULES:
        flux = evidence.scaling[rule].model.flux
        assert flux is not None
        ends = np.searchsorted(flux.depths + 1, [paper.HEIGHT // 16, paper.HEIGHT])
        alive, error = flux.survival.mean[ends], flux.survival.error[ends]
        slopes.append(math.log(alive[1] / alive[0], 16))
        errors.append(float(np.hypot(*error / alive)) / math.log(16))  # the ends' correlation only lowers it
    return Verdict(
        "survival",
        "An avalanche outlasts row t with a probability that falls as t^(−1/2)",
        within(slopes, errors, 1 - paper.D, 0.025),
        f"the exponent from row {paper.HEIGHT // 16} to {paper.HEIGHT}, to be within 0.025: "
        + "; ".join(f"{r.label}: {bracket(s, e)}" for r, s, e in zip(RULES, slopes, errors, strict=True)),
    )

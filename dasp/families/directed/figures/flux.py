"""The survival and the flux of avalanches, row by row."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from dasp.analysis.measured import Flux
from dasp.analysis.output.figures import marks
from dasp.analysis.output.figures.style import GUIDE, NoData, panels, styled
from dasp.analysis.results import ModelData


def _fluxes(models: Sequence[ModelData]) -> list[tuple[ModelData, Flux, marks.Look]]:
    marks.need_run(models, "the flux of the rows")
    fluxes = [
        (model, model.flux, look)
        for model, look in zip(models, marks.looks(models), strict=True)
        if model.flux is not None and (model.flux.survival.mean > 0).any()
    ]
    if not fluxes:
        measured = any(model.flux or model.rule for model in models)
        raise NoData("no drive toppled a site" if measured else "these data do not hold the flux of the rows")
    return fluxes


@styled()
def survival(models: Sequence[ModelData]) -> Figure:
    """The probability that an avalanche reaches row t, and the same with its t^-(D-μ₁) divided out."""
    fluxes = _fluxes(models)
    figure, (raw, scaled) = panels(2)
    entries = [marks.key(marks.name(model.label), **look) for model, _, look in fluxes]
    # Without a D, the right panel repeats the left on a linear scale.
    decays = np.nan_to_num([D - mu_1 for mu_1, D in (marks.Exponents.of(model) for model, _, _ in fluxes)])
    for (_, flux, look), decay in zip(fluxes, decays, strict=True):
        rows, alive = flux.depths + 1.0, flux.survival
        for axes, scale in ((raw, 1), (scaled, rows**decay)):
            marks.points(
                axes, rows, scale * np.where(alive.mean > 0, alive.mean, np.nan), scale * alive.error, look
            )
            axes.plot(rows, scale * alive.exact, color=look["color"], linewidth=0.7)
    if any(np.isfinite(flux.survival.exact).sum() > 1 for _, flux, _ in fluxes):
        entries.append(marks.key("exact", linewidth=0.7))
    depth = max(flux.depths[-1] for _, flux, _ in fluxes) + 1.0
    ends = np.array([depth**0.3, depth])
    power = marks.written(decays, r"(D - \mu_1)")
    if decays.any():
        for decay in set(decays[decays != 0]):
            raw.plot(ends, 2 * ends**-decay, color=GUIDE, linestyle="--", linewidth=0.7)
        entries.append(marks.key(f"slope $-{power}$", linestyle="--", linewidth=0.7))
    raw.set_ylabel(r"$P(\Phi(t) > 0)$")
    marks.decades(raw, "y")
    scaled.set_ylabel(rf"$(t+1)^{{{power}}} \, P(\Phi(t) > 0)$")
    for axes in (raw, scaled):
        marks.powers_of_two(axes, [1, depth], "$t+1$")
    marks.legend(figure, entries)
    return figure


@styled()
def flux_squared(models: Sequence[ModelData]) -> Figure:
    """The measured ⟨Φ²(t)⟩ on the exact one, and their relative difference if there is an exact one."""
    fluxes = [found for found in _fluxes(models) if np.isfinite(found[1].squared.mean).any()]
    if not fluxes:
        raise NoData("records do not hold the flux of each row")
    known = any(np.isfinite(flux.squared.exact).any() for _, flux, _ in fluxes)
    figure, (raw, *others) = panels(1 + known)
    for index, (_, flux, look) in enumerate(fluxes):
        rows, squared = flux.depths + 1.0, flux.squared
        marks.points(raw, rows, np.where(squared.mean > 0, squared.mean, np.nan), squared.error, look)
        raw.plot(rows, squared.exact, color=look["color"], linewidth=0.7)
        x = rows * 1.13 ** (index - (len(fluxes) - 1) / 2)
        for close in others:
            percent = 100 / squared.exact
            marks.points(close, x, percent * squared.mean - 100, percent * squared.error, look)
    raw.set_ylabel(r"$\langle \Phi^2(t) \rangle$")
    marks.decades(raw, "y")
    for close in others:
        close.axhline(0, color=GUIDE, linewidth=0.7)
        close.set_ylabel("measured / exact − 1 (%)")
    for axes in (raw, *others):
        marks.powers_of_two(axes, [1, max(flux.depths[-1] for _, flux, _ in fluxes) + 1], "$t+1$")
    entries = [marks.key(marks.name(model.label), **look) for model, _, look in fluxes]
    marks.legend(figure, entries + [marks.key("exact", linewidth=0.7)] * known)
    return figure

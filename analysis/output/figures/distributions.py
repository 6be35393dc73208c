"""The distribution of sizes, and the survival and the flux of avalanches row by row."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ...notation import fraction
from ...results import Flux, ModelData
from . import marks
from .style import GUIDE, MARKERS, NoData, panels, styled

MIN_COUNT = 25
MAX_CURVES = 6


@styled()
def collapse(model: ModelData) -> Figure:
    """P(s) for up to six heights, and its collapse with the exact τ and D, or else the fitted ones."""
    if (sizes := model.sizes) is None:
        marks.need_run([model], "the distribution of sizes")
    if sizes is None or not (sizes.counts[:, 1:] >= MIN_COUNT).any():
        raise NoData(f"no bin of sizes holds {MIN_COUNT} avalanches")
    mu_1, D = marks.Exponents.of(*marks.need_exponents([model]))
    tau = 2 - mu_1 / D
    figure, (raw, scaled) = panels(2)
    shown = np.arange(len(sizes.heights))[:: -int(np.ceil(len(sizes.heights) / MAX_CURVES))][::-1]
    colours = matplotlib.colormaps["viridis"](np.linspace(0.85, 0, len(shown) + 1)[1:])
    # The geometric mean of a bin's first and last size, which is exact for a bin of one.
    centres = np.sqrt(sizes.edges[:-1] * (sizes.edges[1:] - 1.0))
    entries = []
    for index, h in enumerate(shown):
        height, keep = sizes.heights[h], (sizes.counts[h] >= MIN_COUNT) & (centres > 0)
        s, density = centres[keep], sizes.density[h, keep]
        look: marks.Look = {
            "color": colours[index],
            "marker": MARKERS[index],
            "markersize": 2.2,
            "mew": 0,
            "lw": 0.6,
        }
        raw.plot(s, density, zorder=3 - index / 10, **look)
        scaled.plot(s / height**D, s**tau * density, **look)
        entries.append(marks.key(f"$L={height}$", **{**look, "markersize": 4}))
    raw.set(xscale="log", yscale="log", xlabel="size $s$", ylabel="$P(s)$")
    scaled.set(xscale="log", xlabel=rf"$s \, / \, L^{{{fraction(D)}}}$", ylim=(0, None))
    scaled.set_ylabel(rf"$s^{{{fraction(tau)}}} \, P(s)$")
    raw.text(0.95, 0.94, marks.name(model.label), transform=raw.transAxes, ha="right", va="top")
    marks.legend(figure, entries)
    return figure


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
    raw.set(yscale="log", ylabel=r"$P(\Phi(t) > 0)$")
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
    raw.set(yscale="log", ylabel=r"$\langle \Phi^2(t) \rangle$")
    for close in others:
        close.axhline(0, color=GUIDE, linewidth=0.7)
        close.set_ylabel("measured / exact − 1 (%)")
    for axes in (raw, *others):
        marks.powers_of_two(axes, [1, max(flux.depths[-1] for _, flux, _ in fluxes) + 1], "$t+1$")
    entries = [marks.key(marks.name(model.label), **look) for model, _, look in fluxes]
    marks.legend(figure, entries + [marks.key("exact", linewidth=0.7)] * known)
    return figure

"""The distribution of an observable, and its collapse."""

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ... import collapse as collapsing
from ...notation import fraction, number, plain_numbers
from ...results import ModelData
from . import marks
from .style import MARKERS, NoData, literal, panels, styled

MAX_CURVES = 6


@styled()
def collapse(model: ModelData, D: float | None = None, tau: float | None = None) -> Figure:
    """P(s) for up to six heights, and its collapse: by default with the best fit's τ and D."""
    if (sizes := model.sizes) is None:
        marks.need_run([model], "the distribution of sizes")
    if sizes is None or not (sizes.counts[:, 1:] >= collapsing.MIN_COUNT).any():
        raise NoData(f"no bin of sizes holds {collapsing.MIN_COUNT} avalanches")
    found, x = collapsing.collapse(model, D, tau), marks.symbol(model.observable.symbol)
    rescaled = abs(found.D) < 20 and abs(found.tau) < 10
    figure, (raw, *others) = panels(1 + rescaled)
    shown = np.arange(len(sizes.heights))[:: -int(np.ceil(len(sizes.heights) / MAX_CURVES))][::-1]
    colours = matplotlib.colormaps["viridis"](np.linspace(0.85, 0, len(shown) + 1)[1:])
    entries = []
    for index, (h, height) in enumerate(zip(shown, plain_numbers(sizes.heights[shown]), strict=True)):
        look: marks.Look = {
            "color": colours[index],
            "marker": MARKERS[index],
            "markersize": 2.2,
            "mew": 0,
            "lw": 0.6,
        }
        for axes, exponents in zip((raw, *others), ((0, 0), (found.D, found.tau)), strict=False):
            marks.points(axes, *collapsing.scaled(sizes, h, *exponents)[1:], look)
        entries.append(marks.key(f"$L={height}$", **{**look, "markersize": 4}))
    raw.set(xlabel=f"{literal(model.observable.name)} ${x}$", ylabel=f"$P({x})$")
    raw.text(0.95, 0.94, marks.name(model.label), transform=raw.transAxes, ha="right", va="top")
    marks.decades(raw, "xy")
    for scaled in others:
        scaled.set(xlabel=rf"${x} \, / \, L^{{{fraction(found.D)}}}$", ylim=(0, None))
        scaled.set_ylabel(rf"${x}^{{{fraction(found.tau)}}} \, P({x})$")
        marks.decades(scaled, "x")
        if found.quality > 0:
            gaps = (number(gap, ".2g") for gap in (found.quality, found.with_D_off))
            scaled.set_title("gap {}; with D a tenth off, {}".format(*gaps))
    marks.legend(figure, entries)
    return figure

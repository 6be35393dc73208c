"""The distribution of an observable, and its collapse."""

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ...notation import fraction
from ...results import ModelData
from . import marks
from .style import MARKERS, NoData, literal, panels, styled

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
    tau, x = 2 - mu_1 / D, marks.symbol(model.observable.symbol)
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
    raw.set(xscale="log", yscale="log", xlabel=f"{literal(model.observable.name)} ${x}$", ylabel=f"$P({x})$")
    scaled.set(xscale="log", xlabel=rf"${x} \, / \, L^{{{fraction(D)}}}$", ylim=(0, None))
    scaled.set_ylabel(rf"${x}^{{{fraction(tau)}}} \, P({x})$")
    raw.text(0.95, 0.94, marks.name(model.label), transform=raw.transAxes, ha="right", va="top")
    marks.legend(figure, entries)
    return figure

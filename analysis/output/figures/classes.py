"""What tells universality classes apart: models side by side, and the mean size by duration."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...results import ModelData
from . import marks
from .style import GUIDE, PAGE, NoData, literal, panels, styled

MOST_OBSERVABLES = 3
BEYOND = 3  # times the greatest height: where the limits stand


@styled()
def comparison(models: Sequence[ModelData]) -> Figure:
    """For each observable, the local exponent and the ratio g₃ of every model against L, and their limits."""
    marks.need_moments(models := list(models))
    measured = [
        {name: one for name, one in m.observables.items() if len(one.moments.heights)} for m in models
    ]
    names = list(dict.fromkeys(name for some in measured for name in some))[:MOST_OBSERVABLES]
    if len(names) == 1:
        figure, grid = panels(2)
    else:
        figure, grid = panels(2 * len(names), len(names), height=PAGE / 3)
    heights, looks = np.concatenate([model.moments.heights for model in models]), marks.looks(models)
    for name, slopes, ratios in zip(names, grid, grid[len(names) :], strict=False):
        having = [(index, some[name]) for index, some in enumerate(measured) if name in some]
        for index, one in having:
            _side_by_side(
                slopes, ratios, one, looks[index], BEYOND * heights.max() * 1.25 ** (index - len(models) / 2)
            )
        of = having[0][1].observable
        slopes.set_ylabel(f"local ${marks.symbol(of.exponents[0])}$ of {literal(name)}")
        ratios.set_ylabel(f"$g_3$ of {literal(name)}")
        for axes in (slopes, ratios):
            marks.powers_of_two(
                axes, heights, "height $L$", BEYOND * heights.max(), 6 // min(len(names), 2) + 1
            )
    marks.legend(
        figure, [marks.key(marks.name(m.label), **look) for m, look in zip(models, looks, strict=True)]
    )
    return figure


def _side_by_side(upper: Axes, lower: Axes, model: ModelData, look: marks.Look, far: float) -> None:
    slopes, ratios, best, joined = (
        model.slopes,
        model.ratios,
        model.best,
        look | {"linestyle": "-", "lw": 0.5},
    )
    for column in np.flatnonzero(slopes.orders >= 2)[:1]:
        marks.points(upper, slopes.heights, slopes.mean[:, column], slopes.error[:, column], joined)
    marks.points(upper, [far], [best.D], [best.D_error], look, best.reliable)
    if ratios and 3 in ratios.orders:
        marks.points(lower, ratios.heights, ratios.mean[:, 0], ratios.error[:, 0], joined)
        if limit := ratios.extrapolated:
            marks.points(lower, [far], limit.mean[:1], limit.error[:1], look)


@styled()
def size_by_duration(models: Sequence[ModelData]) -> Figure:
    """⟨s|T⟩ at each model's greatest height, and its local exponent beside γ and D/z."""
    pairs = zip(models, marks.looks(models), strict=True)
    shown = [
        (model, points, look)
        for model, look in pairs
        if (points := model.conditional) and len(points.mean) > 1
    ]
    if not shown:
        raise NoData("it takes the sizes and durations of single avalanches, in two octaves or more")
    figure, (whole, local) = panels(2)
    for model, points, look in shown:
        top = points.heights == points.heights.max()
        T, mean, error, fitted = (
            values[top] for values in (points.durations, points.mean, points.error, points.fitted)
        )
        centres, relative = np.sqrt(T * (2 * T - 1.0)), error / mean
        marks.points(whole, centres, mean, error, look, fitted)
        span, middles = np.diff(np.log(centres)), np.sqrt(centres[1:] * centres[:-1])
        slopes, errors = np.diff(np.log(mean)) / span, np.hypot(relative[1:], relative[:-1]) / span
        marks.points(local, middles, slopes, errors, look, fitted[1:] & fitted[:-1])
        gamma = (model.relations or {})["gamma"]
        if np.isfinite(gamma.value):
            local.axhspan(
                gamma.value - gamma.error, gamma.value + gamma.error, color=look["color"], alpha=0.2, lw=0
            )
        if np.isfinite(gamma.expected):
            local.axhline(gamma.expected, color=look["color"], **marks.DASHED)
    whole.set(xlabel="duration $T$", ylabel=r"$\langle s \, | \, T \rangle$")
    local.set(xlabel="duration $T$", ylabel=r"local $\gamma$")
    marks.decades(whole, "xy")
    marks.decades(local, "x")
    entries = [marks.key(marks.name(model.label), **look) for model, _, look in shown]
    marks.legend(figure, [*entries, marks.key("$D/z$", color=GUIDE, **marks.DASHED)])
    return figure

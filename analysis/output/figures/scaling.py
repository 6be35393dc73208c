"""Finite-size scaling of the moments: amplitudes, exponents and local slopes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from dasp.core.exceptions import InputError

from ...notation import fraction
from ...results import ModelData
from . import marks
from .marks import DASHED, Exponents
from .style import GUIDE, NoData, panels, styled


@styled()
def scaled_moments(models: Sequence[ModelData]) -> Figure:
    """The paper's Fig. 4: ⟨s^n⟩ / L^μ_n against L, with fits and predicted amplitudes.

    Each order has a panel, in which all the models stand together.
    """
    models = marks.need_exponents(models)
    orders = sorted({order for model in models for order in marks.shown_orders(model)})[: marks.MAX_ORDERS]
    figure, grid = panels(len(orders), 2 if len(orders) <= 4 else 3, height=2.35)
    looks = marks.looks(models)
    lines: dict[str, Artist] = {}
    for order, axes in zip(orders, grid, strict=True):
        for model, look in zip(models, looks, strict=True):
            if order in model.moments.orders:
                lines |= _scaled_moment(axes, model, order, look)
        marks.powers_of_two(axes, np.concatenate([model.moments.heights for model in models]), "height $L$")
        power = marks.written((float(Exponents.of(model).mu(order)) for model in models), rf"\mu_{{{order}}}")
        axes.set_ylabel(rf"$\langle s^{{{order}}} \rangle \, / \, L^{{{power}}}$")
        low, high = axes.dataLim.intervaly
        if 0 < 30 * low < high:
            axes.set_yscale("log")
    names = [marks.key(marks.name(model.label), **look) for model, look in zip(models, looks, strict=True)]
    marks.legend(figure, [*names, *lines.values()])
    return figure


@np.errstate(over="ignore", invalid="ignore")  # a wild table may be beyond rescaling
def _scaled_moment(axes: Axes, model: ModelData, order: int, look: marks.Look) -> dict[str, Artist]:
    """Draw one model in one panel, and return the legend's entries for its lines."""
    moments, colour = model.moments, look["color"]
    n = list(moments.orders).index(order)
    mu = Exponents.of(model).mu(order)
    scale = moments.heights**-mu
    mean, error = moments.mean[:, n] * scale, moments.error[:, n] * scale
    marks.points(axes, moments.heights, mean, error, look, moments.reliable[:, n])
    entries: dict[str, Artist] = {}
    best = (model.corrected, "-.") if model.joint.failure else (model.joint, "-")
    for fit, style in (best, (model.plain, ":")):
        for curve in fit.curves:
            if curve.order == order and fit.heights:
                heights = np.geomspace(fit.heights[0], fit.heights[-1], 100)
                axes.plot(heights, curve(heights) * heights**-mu, color=colour, linestyle=style)
                entries[fit.name] = marks.key(f"{fit.name} fit", linestyle=style)
    if model.stationary and (amplitude := model.theory.amplitude(order)):
        axes.axhline(amplitude, color=colour, **DASHED)
        axes.update_datalim([(moments.heights[0], amplitude)])
        axes.autoscale(axis="y")
        entries["amplitude"] = marks.key("predicted $a_n$", **DASHED)
    return entries


@styled()
def exponents(models: Sequence[ModelData]) -> Figure:
    """μ_n against n, and its distance from μ₁ + D(n-1), from the plain and the corrected fits."""
    models = marks.need_exponents(models)
    fitted = [
        (model, look)
        for model, look in zip(models, marks.looks(models), strict=True)
        if model.plain.mu or model.corrected.mu
    ]
    if not fitted:
        raise NoData(f"no moment could be fitted ({models[0].plain.failure})")
    figure, (whole, close) = panels(2)
    orders = [mu.order for model, _ in fitted for fit in model.fits for mu in fit.mu]
    span = np.array([1, max(orders) + 0.4])
    entries = [marks.key(marks.name(model.label), **look) for model, look in fitted]
    notes = {}
    for index, (model, look) in enumerate(fitted):
        line = Exponents.of(model).mu
        whole.plot(span, line(span), color=GUIDE, **DASHED)
        best = model.corrected if model.corrected.mu else model.plain
        for side, fit in enumerate((model.plain, model.corrected)):
            if not fit.mu:
                continue
            n, value, error = np.array([(mu.order, mu.value, mu.error) for mu in fit.mu]).T
            filled = fit is model.corrected
            if fit is best:
                marks.points(whole, n, value, error, look, filled)
            x = n + 0.09 * min(1, 3 / len(fitted)) * (2 * index + side - len(fitted) + 0.5)
            marks.points(close, x, value - line(n), error, look, filled)
            notes[fit.name] = marks.key(fit.name, marker="o", linestyle="", mfc=GUIDE if filled else "white")
            if (rejected := ~np.array([mu.accepted for mu in fit.mu])).any():
                cross: marks.Look = {
                    "marker": "x",
                    "linestyle": "",
                    "color": "black",
                    "markersize": 7,
                    "mew": 0.6,
                }
                close.plot(x[rejected], (value - line(n))[rejected], zorder=4, **cross)
                notes["rejected"] = marks.key("not accepted", **cross)
    close.axhline(0, color=GUIDE, **DASHED)
    whole.set(xlabel="order $n$", ylabel=r"$\mu_n$")
    close.set(
        xlabel="order $n$", ylabel=r"$\mu_n - \mu_1 - D\,(n-1)$", xlim=(min(orders) - 0.5, max(orders) + 0.5)
    )
    for axes in (whole, close):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    D = marks.written((Exponents.of(model).D for model, _ in fitted), "")
    guide = marks.key(f"$D={D}$" if D else "each model's $D$", **DASHED)
    marks.legend(figure, [*entries, *notes.values(), guide])
    return figure


@styled()
def local_slopes(model: ModelData) -> Figure:
    """The D that each pair of neighbouring heights gives, closing on the fitted D and on the exact one."""
    orders = _slope_columns(model)
    figure, (axes,) = panels(1, height=3.0)
    marks.legend(figure, _draw_slopes(axes, model, orders))
    return figure


def plot_slopes(model: ModelData, axes: Axes | None) -> Axes:
    """`local_slopes` in the user's own axes and style."""
    orders = _slope_columns(model)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(layout="constrained").add_subplot()
    elif not isinstance(axes, Axes):
        raise InputError(f"plot takes one matplotlib Axes; got {type(axes).__name__}")
    axes.legend(handles=_draw_slopes(axes, model, orders), ncols=2)
    return axes


def _slope_columns(model: ModelData) -> list[int]:
    marks.need_moments([model])
    slopes = model.slopes
    shown = [
        n
        for n, order in enumerate(slopes.orders)
        if order in marks.shown_orders(model) and np.isfinite(slopes.mean[:, n]).any()
    ]
    if not shown:
        raise NoData("a slope needs a moment of order 2 or more at two neighbouring heights")
    return shown


def _draw_slopes(axes: Axes, model: ModelData, shown: Sequence[int]) -> list[Artist]:
    """Returns the legend's entries."""
    slopes = model.slopes
    entries: list[Artist] = []
    for index, n in enumerate(shown):
        look = marks.order_look(slopes.orders[n])
        x = slopes.heights * 1.035 ** (index - (len(shown) - 1) / 2)
        marks.points(axes, x, slopes.mean[:, n], slopes.error[:, n], look)
        axes.plot(slopes.heights, slopes.exact[:, n], color=look["color"], linewidth=0.7)
        entries.append(marks.key(f"$n={slopes.orders[n]}$", **look))
    if (np.isfinite(slopes.exact[:, shown]).sum(axis=0) > 1).any():
        entries.append(marks.key("exact", linewidth=0.7))
    if not np.isnan(D := model.theory.D):
        axes.axhline(D, color=GUIDE, **DASHED)
        entries.append(marks.key(f"$D={fraction(D)}$", **DASHED))
    if not (fit := model.best).failure:
        axes.axhspan(fit.D - fit.D_error, fit.D + fit.D_error, color="0.85", linewidth=0, zorder=0)
        entries.append(Patch(color="0.85", label=f"{fit.name} fit"))
    marks.powers_of_two(axes, model.moments.heights, "height $L$")
    axes.set(ylabel=f"local ${marks.symbol(model.observable.exponents[0])}$", title=marks.name(model.label))
    return entries

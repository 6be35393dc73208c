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
            marks.decades(axes, "y")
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
    if model.stationary and not order % 1 and (amplitude := model.theory.amplitude(order)):
        axes.axhline(amplitude, color=colour, **DASHED)
        axes.update_datalim([(moments.heights[0], amplitude)])
        axes.autoscale(axis="y")
        entries["amplitude"] = marks.key("predicted $a_n$", **DASHED)
    return entries


@styled()
def exponents(models: Sequence[ModelData]) -> Figure:
    """μ_n against n, and its distance from μ₁ + D(n-1): from the best fit of each order, and the plain
    one."""
    marks.need_moments(models)
    pairs = zip(models, marks.looks(models), strict=True)
    fitted = [(model, look) for model, look in pairs if len(model.mu) > 1 or model.plain.curves]
    if not fitted:
        raise NoData(f"no moment could be fitted ({models[0].plain.failure})")
    figure, (whole, close) = panels(2)
    span = np.array([0.7, max(mu.order for model, _ in fitted for mu in (*model.mu, *model.plain.mu)) + 0.3])
    lines = [
        Exponents.of(model) if model.best.D > 0 or model.theory.D > 0 else _through_ends(model)
        for model, _ in fitted
    ]
    for index, ((model, look), line) in enumerate(zip(fitted, lines, strict=True)):
        whole.plot(span, line.mu(span), color=GUIDE, **DASHED)
        for side, mus in enumerate((model.plain.mu, model.mu)):
            n, value, error = np.reshape([(mu.order, mu.value, mu.error) for mu in mus], (-1, 3)).T
            if side or not model.mu:
                marks.points(whole, n, value, error, look, bool(side))
            x = n + 0.06 * min(1, 3 / len(fitted)) * (2 * index + side - len(fitted) + 0.5)
            marks.points(close, x, value - line.mu(n), error, look, bool(side))
    close.axhline(0, color=GUIDE, **DASHED)
    whole.set(xlabel="order $n$", ylabel=r"$\mu_n$")
    close.set(xlabel="order $n$", ylabel=r"$\mu_n - \mu_1 - D\,(n-1)$", xlim=span)
    for axes in (whole, close):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    D = marks.written((line.D for line in lines), "")
    entries = [marks.key(marks.name(model.label), **look) for model, look in fitted]
    entries += [marks.key("plain fit", marker="o", linestyle="", mfc="white")] * any(
        m.plain.curves for m, _ in fitted
    )
    marks.legend(figure, [*entries, marks.key(f"$D={D}$" if D else "each model's $D$", **DASHED)])
    return figure


def _through_ends(model: ModelData) -> Exponents:
    """The line for a model that has no D."""
    if len(model.mu) < 2:
        return Exponents.of(model)
    first, last = model.mu[0], model.mu[-1]
    D = (last.value - first.value) / (last.order - first.order)
    return Exponents(first.value - D * (first.order - 1), D)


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
        entries.append(marks.key(f"$n={slopes.orders[n]:g}$", **look))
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

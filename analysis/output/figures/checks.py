"""Figures that say whether to trust a run: chunk merging, and deviations from exact moments."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...measured import Merging
from ...results import ModelData
from . import marks
from .style import GUIDE, NoData, literal, panels, styled

MAX_FILES = 6
_BANDS = ((1, "0.84"), (2, "0.93"))
_RING: marks.Look = {"marker": "o", "linestyle": "", "color": "black", "mfc": "none", "markersize": 9}


@styled()
def merging(model: ModelData) -> Figure:
    """The relative error against the chunks merged into a block, for each of the tallest six files."""
    marks.need_run([model], "chunks")
    files = [file for file in model.mergings if (file.error[:, -1] > 0).any()]
    if not files:
        raise NoData("merging needs a file of two chunks or more that differ")
    files = sorted(files, key=lambda file: -file.heights[-1])[:MAX_FILES]
    figure, grid = panels(len(files), height=3.0 if len(files) == 1 else 2.6)
    orders = [order for order in marks.shown_orders(model) if not order % 1] or [2]
    for file, axes in zip(files, grid, strict=True):
        _merging(axes, file, orders)
    columns = np.array(orders) - 1
    entries = [marks.key(f"$n={order}$", **marks.order_look(order)) for order in orders]
    if any((file.plateau[-1, columns] >= 0).any() for file in files):
        entries.append(marks.key("plateau starts", **_RING))
    if any((file.replica_error[-1, columns] > 0).any() for file in files):
        entries.append(marks.key("from replicas", linestyle="--", linewidth=0.7))
    marks.legend(figure, entries)
    return figure


def _merging(axes: Axes, file: Merging, orders: Sequence[int]) -> None:
    for order in orders:
        n, look = order - 1, marks.order_look(order)
        percent = 100 / file.mean[-1, n]
        error = percent * np.where(file.error[:, -1, n] > 0, file.error[:, -1, n], np.nan)
        marks.points(axes, file.chunks, error, percent * file.error_of_error[:, -1, n], look)
        if (level := file.plateau[-1, n]) >= 0:
            axes.plot(file.chunks[level], error[level], **_RING)
        if (between := percent * file.replica_error[-1, n]) > 0:
            axes.axhline(between, color=look["color"], linestyle="--", linewidth=0.7)
    marks.powers_of_two(axes, file.chunks, "chunks in a block")
    verdict = "" if (file.plateau[-1, np.array(orders) - 1] >= 0).any() else ": no plateau"
    axes.set(
        ylabel=r"error of $\langle s^n \rangle$ (%)",
        title=f"{literal(file.source)}, $L={file.heights[-1]}$" + verdict,
    )
    marks.decades(axes, "y")


@styled()
def deviations(*models: ModelData) -> Figure:
    """(measured - exact) / error for the first moment and the fitted ones, in a panel for each model."""
    marks.need_moments(models)
    if all(model.rule is None for model in models):
        raise NoData("exact moments need the rule, which is not known for a table of moments")
    compared = [(model, columns) for model in models if (columns := _compared_columns(model))]
    if not compared:
        raise NoData("no moment has both an error and an exact value")
    figure, grid = panels(len(compared), height=3.0 if len(compared) == 1 else 2.4)
    for (model, columns), axes in zip(compared, grid, strict=True):
        _deviations(axes, model, columns)
    orders = sorted({model.moments.orders[n] for model, columns in compared for n in columns})
    entries = [marks.key(f"$n={order:g}$", **marks.order_look(order)) for order in orders]
    bands = [Patch(color=grey, label=rf"$\pm{sigmas}\sigma$") for sigmas, grey in _BANDS]
    marks.legend(figure, [*entries, *bands])
    return figure


def _compared_columns(model: ModelData) -> list[int]:
    known = np.isfinite(model.moments.deviation).any(axis=0)
    return np.flatnonzero(known & np.isin(model.moments.orders, (1, *marks.shown_orders(model)))).tolist()


def _deviations(axes: Axes, model: ModelData, columns: Sequence[int]) -> None:
    moments, deviation = model.moments, model.moments.deviation
    for index, n in enumerate(columns):
        look = marks.order_look(moments.orders[n])
        x = moments.heights * 1.035 ** (index - (len(columns) - 1) / 2)
        axes.plot(x, deviation[:, n], color=look["color"], linewidth=0.5)
        marks.points(axes, x, deviation[:, n], np.nan, look, moments.reliable[:, n])
    for sigmas, grey in _BANDS:
        axes.axhspan(-sigmas, sigmas, color=grey, linewidth=0, zorder=-sigmas)
    axes.axhline(0, color=GUIDE, linewidth=0.6)
    limit = max(3.5, 1.1 * np.nanmax(np.abs(deviation[:, columns])))
    if limit > 20:
        axes.set_yscale("symlog", linthresh=1)
        limit *= 2
    marks.powers_of_two(axes, moments.heights, "height $L$")
    axes.set(ylim=(-limit, limit), ylabel="(measured − exact) / error", title=marks.name(model.label))

"""Pictures of avalanches of any rule, coloured by topplings: from the side, and in slices across."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from dasp.analysis.measured import Floats
from dasp.analysis.output.figures import marks
from dasp.analysis.output.figures.style import COLUMN, PAGE, styled
from dasp.core.exceptions import InputError

from ..rule import Rule, RuleLike
from .lattice import site_ticks
from .specimens import MAX_SITES, Trace, find_traces, typical_traces

_BACKGROUND = "#10161f"
_MAX_COLUMNS = 4
_SLICES = (0.25, 0.5, 0.75)  # of an avalanche's duration
_FINEST = 2048  # pixels across, up to which a site may have several


@styled()
def topplings(
    rule: RuleLike, sizes: Sequence[int] | None = None, *, height: int = 64, seed: int = 0
) -> Figure:
    """Random avalanches within 2% of `sizes`, or else typical ones of those that get half way down.

    Distances are from the axis along which the rule drifts. Topplings are summed over the directions that
    a panel does not show.
    """
    rule = Rule.of(rule)
    if sizes is not None:
        found = find_traces(rule, sizes, height, seed)
    else:
        found = typical_traces(rule, (0.3, 0.6, 0.9) if rule.dimension == 2 else (0.9,), height, seed)
    return (_side_by_side if rule.dimension == 2 else _with_slices)(rule, found, height)


def _side_by_side(rule: Rule, found: Sequence[Trace], height: int) -> Figure:
    columns = min(len(found), _MAX_COLUMNS)
    rows, side = math.ceil(len(found) / columns), min(COLUMN, (PAGE - 1.2) / columns)
    figure = Figure(figsize=(columns * side + 1.2, rows * (1.4 * side + 0.3) + 0.4), layout="constrained")
    reach = max(_reach(rule, trace) for trace in found)
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(len(found))]
    images = [_from_side(axes, rule, trace, height, reach) for axes, trace in zip(panels, found, strict=True)]
    for index, axes in enumerate(panels):
        axes.tick_params(labelleft=index % columns == 0)
        axes.set(ylabel="row $t$" * (index % columns == 0), xlabel="distance from the axis")
    _colour(figure, images, "topplings of a site")
    figure.suptitle(marks.name(rule.label), fontsize=10)
    return figure


def _with_slices(rule: Rule, found: Sequence[Trace], height: int) -> Figure:
    figure = Figure(figsize=(PAGE - 1, 4.6 * len(found) + 0.3), layout="constrained")
    grid = figure.add_gridspec(len(_SLICES) * len(found), 2, width_ratios=(2, 1))
    hidden = ", ".join(f"${name}$" for name in "yzw"[: rule.dimension - 2])
    for block, trace in enumerate(found):
        top, reach = block * len(_SLICES), _reach(rule, trace)
        axes = figure.add_subplot(grid[top : top + len(_SLICES), 0])
        image = _from_side(axes, rule, trace, height, reach)
        axes.set(xlabel="$x$, from the axis", ylabel="row $t$")
        rows = [int(share * (trace.rows[-1] + 1)) for share in _SLICES]
        planes, reach = (
            [],
            math.ceil(np.abs(_distances(rule, trace)[np.isin(trace.rows, rows), :2]).max()) + 2,
        )
        for place, t in enumerate(rows):
            axes.axhline(t, color="0.75", **marks.DASHED)
            planes.append(_across(figure.add_subplot(grid[top + place, 1]), rule, trace, t, reach))
            planes[-1].axes.tick_params(labelbottom=place == len(rows) - 1)
        planes[-1].axes.set_xlabel("$x$")
        _colour(figure, [image], f"topplings, summed over {hidden}")
        unseen = hidden.partition(", ")[2]
        _colour(figure, planes, f"topplings, summed over {unseen}" if unseen else "topplings of a site")
    figure.suptitle(marks.name(rule.label), fontsize=10)
    return figure


def _drift(rule: Rule) -> Floats:
    return np.average(rule.points, axis=0, weights=rule.weights)


def _distances(rule: Rule, trace: Trace) -> Floats:
    return trace.sites - np.outer(trace.rows, _drift(rule))


def _reach(rule: Rule, trace: Trace) -> int:
    """Half the width of a panel that holds the whole avalanche from the side."""
    return math.ceil(np.abs(_distances(rule, trace)[:, 0]).max()) + 2


def _from_side(axes: Axes, rule: Rule, trace: Trace, height: int, reach: int) -> AxesImage:
    sites, drift = 2 * reach + 1, _drift(rule)[0]
    _check_area(height, sites)
    # Several pixels a site, so that each row can be shifted against the drift by a part of one.
    pixels = max(min(Fraction(drift).limit_denominator(sum(rule.weights)).denominator, _FINEST // sites), 1)
    first = np.rint(pixels * (_distances(rule, trace)[:, 0] + reach)).astype(int)
    counts = np.zeros((height, pixels * sites), np.int32)
    for pixel in range(pixels):
        np.add.at(counts, (trace.rows, first + pixel), trace.topplings)
    axes.set_title(f"$s={trace.size}$", pad=4)
    return _show(axes, counts, (-sites / 2, sites / 2, height - 0.5, -0.5))


def _across(axes: Axes, rule: Rule, trace: Trace, t: int, reach: int) -> AxesImage:
    centre = t * _drift(rule)[:2]
    sites, corner, chosen = 2 * reach + 1, np.rint(centre).astype(int) - reach, trace.rows == t
    _check_area(sites, sites)
    counts = np.zeros((sites, sites), np.int32)
    x, y = (trace.sites[chosen, :2] - corner).T
    np.add.at(counts, (y, x), trace.topplings[chosen])
    left, bottom = corner - centre - 0.5
    axes.set_title(f"$t={t}$", pad=3)
    axes.set_box_aspect(1)
    axes.set_ylabel("$y$", labelpad=0)
    return _show(axes, counts[::-1], (left, left + sites, bottom, bottom + sites))


def _check_area(rows: int, columns: int) -> None:
    if rows * columns > MAX_SITES:
        raise InputError(f"a picture of {rows} by {columns} sites is too large to draw; choose a smaller L")


def _show(axes: Axes, counts: np.ndarray, extent: tuple[float, float, float, float]) -> AxesImage:
    axes.set_facecolor(_BACKGROUND)
    site_ticks(axes)
    return axes.imshow(np.ma.masked_equal(counts, 0), extent=extent, interpolation="none", aspect="auto")


def _colour(figure: Figure, images: Sequence[AxesImage], label: str) -> None:
    """One scale for these images, lighter for more topplings, and its key unless it has one colour."""
    most = max(int(np.ma.asarray(image.get_array()).max()) for image in images)
    shades = ListedColormap(colormaps["inferno"](np.linspace(0.35 if most > 1 else 0.8, 0.98, most)))
    for image in images:
        image.set(cmap=shades, clim=(0.5, most + 0.5))
    if most > 1:
        ticks, panels = MaxNLocator(6, integer=True), [image.axes for image in images]
        bar = figure.colorbar(images[0], ax=panels, label=label, ticks=ticks, aspect=35, pad=0.02)
        bar.ax.tick_params(length=0)

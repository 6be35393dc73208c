"""Pictures of the pile itself: avalanches on the height field, and the rule with its light cone."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dasp.analysis.output.figures.style import BLUE, COLUMN, PAGE, VERMILION, styled
from dasp.core.exceptions import InputError

from ..rule import Rule, RuleLike
from .specimens import Avalanche, find_avalanches

# Every toppled site is lighter than every other, so the cluster and its holes show without colour.
_QUIET = ("#10161f", "#4b5869")
_TOPPLED = ("#e0812f", "#ffdcae")
_MAX_COLUMNS = 4
_KEY_INCHES = 1.35  # a lower panel has no room for the labels of the key


@styled()
def avalanches(
    rules: Sequence[RuleLike] = (2, 3),
    sizes: Sequence[int] = (200, 400, 800),
    *,
    height: int = 64,
    width: int = 160,
    seed: int = 0,
) -> Figure:
    """The paper's Fig. 1: for each rule, random avalanches within 2% of `sizes`, on the heights they leave.

    Each is centred on its driven site. Rows are shifted against the rule's drift, so that it stays centred.
    """
    found = [find_avalanches(Rule.of(rule), sizes, height, width, seed) for rule in rules]
    reach = max(_reach(avalanche) for row in found for avalanche in row)
    shown = min(width, max(height + 1, 2 * reach + 5))
    columns = min(len(sizes), _MAX_COLUMNS)
    rows = math.ceil(len(sizes) / columns)
    side = min(COLUMN, (PAGE - 1.5) / columns)
    tall = max(side * min(height / shown, 2.5), _KEY_INCHES)
    figure = Figure(
        figsize=(columns * side + 1.5, len(found) * rows * (tall + 0.45) + 0.3), layout="compressed"
    )
    grid = figure.add_gridspec(len(found) * rows, columns)
    for block, row in enumerate(found):
        group = []
        for index, avalanche in enumerate(row):
            axes = figure.add_subplot(grid[block * rows + index // columns, index % columns])
            _draw(axes, avalanche, shown)
            axes.set_box_aspect(tall / side)
            axes.tick_params(labelleft=index % columns == 0)
            axes.set_ylabel("row $t$" if index % columns == 0 else "")
            if block == len(found) - 1 and index >= len(row) - columns:
                axes.set_xlabel("distance from the axis")
            group.append(axes)
        _key(figure, group[columns - 1], row[0].rule.K)
    return figure


def _shifts(avalanche: Avalanche) -> np.ndarray:
    """Where the avalanche's axis crosses each row, in half sites."""
    rows = np.arange(len(avalanche.heights))
    return 2 * avalanche.column + np.rint(2 * avalanche.rule.mean * rows).astype(int)


def _reach(avalanche: Avalanche) -> int:
    rows, columns = np.nonzero(avalanche.toppled)
    width = avalanche.toppled.shape[1]
    distance = (columns - _shifts(avalanche)[rows] / 2 + width / 2) % width - width / 2
    return math.ceil(np.abs(distance).max())


def _shades(ends: tuple[str, str], K: int) -> Colormap:
    return LinearSegmentedColormap.from_list("heights", list(ends), N=K)  # matplotlib 3.8 misreads a pair


def _draw(axes: Axes, avalanche: Avalanche, shown: int) -> None:
    height, width = avalanche.heights.shape
    K = avalanche.rule.K
    # Two pixels a site, since the rows of a rule of even length interlock like bricks.
    columns = (_shifts(avalanche)[:, None] + np.arange(1 - shown, 1 + shown)) // 2 % width
    shade = np.take_along_axis(avalanche.heights + np.uint8(K) * avalanche.toppled, columns, axis=1)
    palette = np.concatenate([_shades(ends, K)(np.arange(K), bytes=True) for ends in (_QUIET, _TOPPLED)])
    extent = (-shown / 2, shown / 2, height - 0.5, -0.5)
    axes.imshow(palette[shade], extent=extent, interpolation="none", aspect="auto")
    name = f"$K={K}$" if len(avalanche.rule) == K else avalanche.rule.label
    axes.set_title(f"{name},  $s={avalanche.size}$", pad=4)
    site_ticks(axes)


def site_ticks(axes: Axes) -> None:
    """A few whole numbers on each axis, outside the picture."""
    axes.tick_params(direction="out", top=False, right=False, length=2.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 4, 5, 10], min_n_ticks=1))


def _key(figure: Figure, axes: Axes, K: int) -> None:
    norm = BoundaryNorm(np.arange(K + 1) - 0.5, K)
    for ends, bottom, label in ((_TOPPLED, 0.54, "toppled"), (_QUIET, 0.0, "others")):
        inset = axes.inset_axes((1.05, bottom, 0.05, 0.46))
        ticks = list(range(K)) if K <= 4 else [0, K - 1]
        bar = figure.colorbar(ScalarMappable(norm, _shades(ends, K)), cax=inset, ticks=ticks)
        bar.set_label(f"$h$, {label}", fontsize=9)
        inset.tick_params(which="both", length=0, labelsize=8)


@styled()
def light_cone(rule: RuleLike = 3, rows: int = 5) -> Figure:
    """The paper's Fig. 2: where a toppling sends its grains, and the sites that it can ever reach."""
    rule = Rule.of(rule)
    if not rule.in_papers_family:
        raise InputError(
            f"the light cone is drawn only for the paper's family of rules; not for {rule.label}"
        )
    rows = max(2, min(rows, 1 + 24 // (len(rule) - 1)))
    left, right = rule.offsets[0] * (rows - 1) - 1, rule.offsets[-1] * (rows - 1) + 1
    x, t = np.meshgrid(np.arange(left, right + 1), np.arange(rows))
    inside = (x >= rule.offsets[0] * t) & (x <= rule.offsets[-1] * t)
    step = min(0.45, (PAGE - 0.7) / (right - left + 1))
    size = (max(COLUMN, step * (right - left + 1) + 0.6), 0.48 * rows + 1.05)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot()
    edge = np.array([0, rows - 1])
    axes.fill_betweenx(edge, rule.offsets[0] * edge, rule.offsets[-1] * edge, color=BLUE, alpha=0.1, lw=0)
    axes.plot(x[inside], t[inside], "o", color=BLUE, markersize=8, label="light cone")
    axes.plot(x[~inside], t[~inside], "o", color="0.45", mfc="white", markersize=8, label="out of reach")
    arrow = {"arrowstyle": "-|>", "color": VERMILION, "lw": 1.3, "shrinkA": 5, "shrinkB": 5}
    for offset, weight in zip(rule.offsets, rule.weights, strict=True):
        axes.annotate("", (offset, 1), (0, 0), arrowprops=arrow)
        if len(rule) < rule.K:
            axes.annotate(
                str(weight), (offset, 1), (0, -7), textcoords="offset points", ha="center", va="top"
            )
    name = f"$K={rule.K}$" + (f", weights {rule}" if len(rule) < rule.K else "")
    axes.set(xlim=(left - 0.5, right + 0.5), ylim=(rows - 0.3, -0.4), yticks=range(rows), title=name)
    axes.set(xlabel="column $x$ (periodic)", ylabel="row $t$")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.tick_params(direction="out", top=False, right=False)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2)
    return figure

"""A picture of one avalanche: on the plane, or on a line in space and time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from dasp.analysis.output.figures.style import PAGE, literal, styled
from dasp.core.exceptions import InputError

from .defaults import turnover
from .pile import Pile
from .rule import BoxRule

GREATEST_L = {1: 1024, 2: 1024, 3: 128}
TOLERANCE = 0.02
_NIGHT = "#10161f"
_COLUMNS = 1024  # of pixels, into which the steps are gathered
# The search is bounded by work and not by the clock, so that a seed gives the same picture anywhere.
_MOST_TOPPLINGS = 3e9
_MOST_DRIVES = 1 << 24

Steps = list[NDArray[np.int64]]


@styled()
def avalanche(
    rule: BoxRule, L: int | None = None, sizes: Sequence[int] | None = None, seed: int = 0
) -> Figure:
    """The first avalanche within 2% of each of `sizes`; or else a large one that leaves the box in view."""
    L = rule.checked((64 if rule.dimension == 3 else 256) if L is None else L)
    if (most := GREATEST_L[rule.dimension]) < L:
        raise InputError(f"L={L} is too large to draw; for {rule.label} the most is {most}")
    if sizes is not None and not (1 <= len(sizes) <= 4 and min(sizes) >= 1):
        raise InputError(
            f"give from 1 to 4 sizes, each at least 1; got {', '.join(map(str, sizes)) or 'none'}"
        )
    found = [_traced(rule, L, size, seed) for size in sizes or [0]]
    figure = Figure(
        figsize=(PAGE, (3.0 if rule.dimension > 1 else 3.6) * len(found) + 0.2), layout="constrained"
    )
    for part, steps in zip(figure.subfigures(len(found), squeeze=False).flat, found, strict=True):
        sites = np.concatenate(steps)
        facts = f"size {len(sites):,}, duration {len(steps):,}, area {len(np.unique(sites)):,}"
        part.suptitle(f"{literal(rule.label)}, $L={L}$: {facts}", fontsize=10)
        if rule.dimension == 1:
            _in_time(part.add_subplot(), steps, L)
        else:
            _on_plane(part.subplots(1, 2), steps, (L,) * rule.dimension)
    return figure


def _traced(rule: BoxRule, L: int, size: int, seed: int) -> Steps:
    """A copy from before each batch of drives goes through the chosen avalanche again, step by step."""
    pile, batch = Pile(rule, L, seed), min(math.ceil(16 * turnover(rule, L)), 1 << 20)
    topplings = drives = largest = 0
    while topplings < _MOST_TOPPLINGS and drives < _MOST_DRIVES:
        before, records = pile.copy(), pile.record(batch := max(batch, drives // 4))
        if size:
            misses = np.where(np.abs(records["size"] - size) <= TOLERANCE * size, 0, np.inf)
        elif rule.dimension == 1:
            misses = np.where(records["area"] >= 0.75 * L, 0, np.inf)
        else:
            share = records["area"] / L**rule.dimension
            misses = np.where(share > 0, np.abs(share - (0.5 if rule.dimension == 2 else 0.2)), np.inf)
        if np.isfinite(misses.min()):
            before.record(int(misses.argmin()))
            return before.trace()
        topplings, drives = topplings + records["size"].sum(), drives + batch
        largest = max(largest, records["size"].max())
    raise InputError(
        f"no avalanche of size near {size} came in {drives:,} drives of {rule.label}, L={L} (the largest was "
        f"{largest}); choose another size, L or seed"
    )


def _in_time(axes: Axes, steps: Steps, L: int) -> None:
    """Time runs to the right, so that a long avalanche suits a slide."""
    each, so_far = -(-len(steps) // _COLUMNS), np.zeros(L, int)
    counts = np.zeros((L, -(-len(steps) // each)), int)
    for number, sites in enumerate(steps):
        so_far[sites] += 1
        counts[sites, number // each] = so_far[sites]
    shades = ListedColormap(colormaps["inferno"](np.linspace(0.4, 1, 256)))
    image = _show(axes, counts, shades, extent=(0, counts.shape[1] * each, 0.5, L + 0.5), aspect="auto")
    axes.set(xlabel="step $t$", ylabel="site $x$")
    ticks = MaxNLocator(6, integer=True)
    axes.figure.colorbar(
        image, ax=axes, label="topplings of the site so far", pad=0.015, aspect=30, ticks=ticks
    )


def _on_plane(panels: Sequence[Axes], steps: Steps, shape: tuple[int, ...]) -> None:
    """How often each site toppled, and when it first did. A cube is seen through its last axis."""
    counts, first = (
        np.bincount(np.concatenate(steps), minlength=math.prod(shape)),
        np.full(math.prod(shape), np.inf),
    )
    for number, sites in reversed(list(enumerate(steps, 1))):
        first[sites] = number
    hidden = tuple(range(2, len(shape)))
    counts, first = counts.reshape(shape).sum(axis=hidden), first.reshape(shape).min(axis=hidden)
    dawn = LinearSegmentedColormap.from_list("dawn", ["#fff7d6", "#7fe0c4", "#2a9dcf", "#3b4ba8"])
    views = (
        (counts, ListedColormap(colormaps["inferno"](np.linspace(0.22, 1, 256))), "topplings"),
        (np.where(counts > 0, first, 0), dawn, "step of the first toppling"),
    )
    x, y = np.unravel_index(steps[0][0], shape)[:2]
    for axes, (values, shades, label) in zip(panels, views, strict=True):
        image = _show(axes, values.T, shades)
        axes.plot(x, y, "+", color="black", markersize=5)
        axes.set(xticks=[], yticks=[])
        label += ", along a line of sight" * bool(hidden)
        axes.figure.colorbar(image, ax=axes, label=label, pad=0.02, ticks=MaxNLocator(6, integer=True))


def _show(axes: Axes, values: NDArray[Any], shades: Any, **how: Any) -> Any:
    axes.set_facecolor(_NIGHT)
    axes.tick_params(direction="out", top=False, right=False)
    return axes.imshow(np.ma.masked_equal(values, 0), shades, origin="lower", interpolation="none", **how)

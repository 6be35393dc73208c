"""What the figures of measured data share: points with errors, axes of heights, and legends."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import ArrayLike

from ...measured import Floats
from ...notation import fraction, plain_numbers, raised
from ...results import ModelData
from ...study import study_of
from .style import GUIDE, NoData, literal, series

Look = dict[str, Any]
MAX_ORDERS = 9
DASHED: Look = {"linestyle": (0, (5, 2.5)), "linewidth": 0.7}


class Exponents(NamedTuple):
    """Those by which a model's data are rescaled."""

    mu_1: float
    D: float

    @classmethod
    def of(cls, model: ModelData) -> "Exponents":
        """The exact ones; or else those of the best fit that there is; or NaN."""
        for source in (model.theory, model.best, model.joint, model.corrected, model.plain):
            if not math.isnan(source.tau):
                return cls(source.mu_1, source.D)
        return cls(math.nan, math.nan)

    def mu(self, order: ArrayLike) -> Floats:
        return self.mu_1 + self.D * (np.asarray(order, dtype=np.float64) - 1)


def written(values: Iterable[float], symbol: str) -> str:
    """An exponent for a label: its value if all the models share it, and else its symbol."""
    distinct = set(map(float, values))
    return fraction(distinct.pop()) if len(distinct) == 1 else symbol


def need_exponents(models: Sequence[ModelData]) -> list[ModelData]:
    """The models whose data can be rescaled."""
    need_moments(models)
    kept = [model for model in models if len(model.moments.heights) and not math.isnan(Exponents.of(model).D)]
    if not kept:
        raise NoData(f"rescaling needs D, and there is no fit ({models[0].best.failure})")
    return kept


def name(label: str) -> str:
    """A model's label as it is set in a figure."""
    return re.sub(r"^([Kd]=\d+)(?= |$)", r"$\1$", literal(label))


def symbol(text: str) -> str:
    """A symbol from a file, as mathematics."""
    return text if re.fullmatch(r"[A-Za-z](_[a-z])?", text) else "x"


def looks(models: Sequence[ModelData]) -> list[Look]:
    """A colour and a marker for each model; its family may choose them."""
    slots: list[int | None] = []
    for model in models:
        slot = study_of(model.rule).look(model.rule)
        slots.append(slot if slot not in slots else None)
    free = (slot for slot in itertools.count() if slot not in slots)
    return [series(next(free) if slot is None else slot) for slot in slots]


def order_look(order: float) -> Look:
    """A fractional order has the colour of the whole one below it, and another marker."""
    return series(int(order) - 2) | ({"marker": "*+x"[int(order % 1 * 3)]} if order % 1 else {})


def shown_orders(model: ModelData) -> list[Any]:
    """The orders that were to be fitted, or failing those the lowest that were measured."""
    measured = plain_numbers(model.moments.orders)
    asked = [order for order in measured if any(order in fit.orders for fit in model.fits)]
    return (asked or [order for order in measured if order > 1][:4] or measured)[:MAX_ORDERS]


def need_moments(models: Sequence[ModelData]) -> None:
    if not any(len(model.moments.heights) for model in models):
        raise NoData("no chunk has finished yet")


def need_run(models: Sequence[ModelData], what: str) -> None:
    need_moments(models)
    if all(model.drives is None for model in models):
        raise NoData(f"a table of moments does not hold {what}")


def points(
    axes: Axes, x: ArrayLike, y: ArrayLike, error: ArrayLike, look: Look, filled: ArrayLike = True
) -> None:
    """Points with bars of one standard deviation. A missing error leaves its point without a bar."""
    x, y, error, filled = np.broadcast_arrays(x, y, error, filled)
    for face, chosen in ((look["color"], filled), ("white", ~filled)):
        if (keep := chosen & np.isfinite(y)).any():
            bars = np.where(np.isfinite(error[keep]), error[keep], 0)
            axes.errorbar(x[keep], y[keep], bars, mfc=face, elinewidth=0.8, zorder=3, **look)


def powers_of_two(axes: Axes, values: ArrayLike, label: str, infinity: float = 0, most: int = 6) -> None:
    """Make the x axis logarithmic, with whole numbers at powers of two as its ticks; and perhaps one for
    ∞."""
    low, high = np.log2(np.min(values)), np.log2(np.max(values))
    margin = max(0.06 * (high - low), 0.6)
    powers = np.arange(max(np.ceil(low - margin), 0), high + margin)
    axes.set(xscale="log", xlim=(2 ** (low - margin), max(2**high, infinity) * 2**margin), xlabel=label)
    ticks = {
        2**k: f"{2**k:.0f}" if k < 17 else "2" + raised(f"{k:.0f}")
        for k in powers[:: -(-len(powers) // most)]
    }
    if infinity:
        ticks = {place: text for place, text in ticks.items() if most > 4 or 3 * place < infinity} | {
            infinity: "∞"
        }
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.xaxis.set_minor_locator(NullLocator())


def decades(axes: Axes, which: str) -> None:
    """Make the axes "x", "y" or "xy" logarithmic, once the data are drawn.

    Over many decades there are no minor ticks, and labels are plain text: both are most of a figure's time.
    """
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        few = high < 300 * low
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few else (1,), numticks=9 if few else 7))
        axis.set_major_formatter(FuncFormatter(lambda value, _, few=few: _decade(value, few)))
        axis.set_minor_locator(NullLocator())


def _decade(value: float, few: bool) -> str:
    digit, _, power = f"{value:.0e}".partition("e")
    if few and abs(int(power)) < 4:
        return f"{value:g}"
    return f"{digit}×" * (digit != "1") + "10" + raised(str(int(power)))


def key(label: str, **look: Any) -> Line2D:
    """A legend's entry; grey unless the look has a colour."""
    return Line2D([], [], label=label, **{"color": GUIDE, **look})


def legend(figure: Figure, entries: Sequence[Artist]) -> None:
    """A legend above the panels, where it cannot hide data."""
    lengths = [len(re.sub(r"\\[a-z]+|[${}^_]", "", str(entry.get_label()))) for entry in entries]
    inches = [0.58 + 0.058 * length for length in lengths]
    rows = 1
    while rows < len(entries):
        columns = np.array_split(inches, -(-len(entries) // rows))
        if sum(column.max() for column in columns) <= figure.get_figwidth():
            break
        rows += 1
    figure.set_figheight(figure.get_figheight() + 0.18 * (rows - 1))
    figure.legend(
        handles=entries, loc="outside upper center", ncols=-(-len(entries) // rows), columnspacing=1.4
    )

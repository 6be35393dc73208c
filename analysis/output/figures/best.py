"""What the best fit is an average of."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...measured import Floats
from ...notation import fraction
from ...results import ModelData, Share
from . import marks
from .style import COLUMN, GUIDE, NoData, series, styled

LEAST_WEIGHT = 0.001  # that gets an error bar, and its kind a place in the figure
REACH = 7  # of the axis of D on either side, in errors of the best fit


@styled()
def best_forms(model: ModelData) -> Figure:
    """D by the leading correction and by the crossover, above the weights."""
    marks.need_moments([model])
    if (best := model.best).failure:
        raise NoData(f"there is no best fit ({best.failure})")
    figure = Figure(figsize=(1.5 * COLUMN, 4.4), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    label, places, kinds, names = _arrangement(best.forms)
    values = np.array([(form.D, form.D_error, form.weight) for form in best.forms])
    ticks, kinds_shown = np.unique(places), np.unique(kinds[values[:, 2] >= LEAST_WEIGHT])
    gap = 1 / (len(kinds_shown) + 2)
    entries: list[Artist] = []
    for index, kind in enumerate(kinds_shown):
        (D, error, weight), look = values[kinds == kind].T, series(index)
        x = np.searchsorted(ticks, places[kinds == kind]) + gap * (index - (len(kinds_shown) - 1) / 2)
        colour, shown = look["color"], weight >= LEAST_WEIGHT
        upper.vlines(x[shown], (D - error)[shown], (D + error)[shown], color=colour, linewidth=0.8)
        upper.scatter(x, D, 3 + 200 * weight, color=colour, marker=look["marker"], linewidths=0, zorder=3)
        lower.bar(x, weight, gap, color=colour)
        entries.append(marks.key(names.format(kind), **look))
    upper.axhspan(best.D - best.D_error, best.D + best.D_error, color="0.85", linewidth=0, zorder=0)
    entries.append(Patch(color="0.85", label="best fit"))
    if not np.isnan(exact := model.theory.D):
        upper.axhline(exact, color=GUIDE, **marks.DASHED)
        entries.append(marks.key(f"$D={fraction(exact)}$", **marks.DASHED))
    reach = REACH * best.D_error
    upper.set(ylabel="$D$", ylim=(best.D - reach, best.D + reach), title=marks.name(model.label))
    lower.set(xlabel=label, ylabel="weight", xlim=(-0.5, len(ticks) - 0.5))
    lower.set_xticks(range(len(ticks)), [f"{tick:.2g}" if tick < 10 else f"{tick:.0f}" for tick in ticks])
    lower.tick_params(axis="x", which="minor", bottom=False, top=False)
    marks.legend(figure, entries)
    return figure


def _arrangement(forms: Sequence[Share]) -> tuple[str, Floats, Floats, str]:
    """What is along the axis and each form's place there; each one's kind, and a pattern for its name."""
    columns = np.array([(f.power, f.crossover, f.shift, f.min_height, f.terms) for f in forms]).T
    power, crossover, shift, least, terms = columns
    if np.isnan(crossover).any():  # a fit that was stored with release 0.2
        return "least height", least, terms, "terms: {:.0f}"
    if np.isnan(shift).any():
        return "leading power $p$ of the corrections", np.nan_to_num(power), crossover, "$L^*={:.3g}$"
    return r"$c$ in $\ln L + c$", shift, crossover, "$L^*={:.3g}$"

"""What the best fit is an average of."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...notation import fraction
from ...results import ModelData
from . import marks
from .style import COLUMN, GUIDE, NoData, series, styled

LEAST_WEIGHT = 0.001  # that gets an error bar
REACH = 7  # of the axis of D on either side, in errors of the best fit


@styled()
def best_forms(model: ModelData) -> Figure:
    """D against the least height for each number of correction terms, above their weights."""
    marks.need_moments([model])
    if (best := model.best).failure:
        raise NoData(f"there is no best fit ({best.failure})")
    figure = Figure(figsize=(1.5 * COLUMN, 4.4), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    counts = sorted({form.terms for form in best.forms})
    heights = sorted({form.min_height for form in best.forms})
    gap = np.diff(np.log(heights)).min(initial=np.log(2)) / (len(counts) + 2)
    entries: list[Artist] = []
    for index, terms in enumerate(counts):
        forms = [(f.min_height, f.D, f.D_error, f.weight) for f in best.forms if f.terms == terms]
        least, D, error, weight = np.array(forms).T
        x, look = least * np.exp(gap * (index - (len(counts) - 1) / 2)), series(index)
        colour, shown = look["color"], weight >= LEAST_WEIGHT
        upper.plot(x, D, color=colour, linewidth=0.4)
        upper.vlines(x[shown], (D - error)[shown], (D + error)[shown], color=colour, linewidth=0.8)
        upper.scatter(x, D, 3 + 200 * weight, color=colour, marker=look["marker"], linewidths=0, zorder=3)
        lower.bar(x, weight, gap * x, color=colour)
        entries.append(marks.key(f"{terms} term{'s' * (terms != 1)}", **look))
    upper.axhspan(best.D - best.D_error, best.D + best.D_error, color="0.85", linewidth=0, zorder=0)
    entries.append(Patch(color="0.85", label="best fit"))
    if not np.isnan(exact := model.theory.D):
        upper.axhline(exact, color=GUIDE, **marks.DASHED)
        entries.append(marks.key(f"$D={fraction(exact)}$", **marks.DASHED))
    reach = REACH * best.D_error
    upper.set(ylabel="$D$", ylim=(best.D - reach, best.D + reach), title=marks.name(model.label))
    lower.set_ylabel("weight")
    marks.powers_of_two(lower, heights, "least height")
    marks.legend(figure, entries)
    return figure

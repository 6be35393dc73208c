"""The figures that only a reproduction has."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .. import exact
from ..analysis import MAX_BIAS
from ..analysis.output.figures import GUIDE, marks, panels, series, styled
from . import paper
from .evidence import Evidence
from .plan import RULES
from .slopes import SPAN

_GUIDE: marks.Look = {"color": GUIDE, "linestyle": "--", "linewidth": 0.7}


@styled()
def table_one(evidence: Evidence) -> Figure:
    """D from each fit, ours beside the paper's, with three standard deviations."""
    figure, grid = panels(3, columns=3, height=2.5)
    ours: marks.Look = {**series(2), "marker": "o"}
    theirs: marks.Look = {**series(0), "marker": "s"}
    for rule, axes in zip(RULES, grid, strict=True):
        for x, fit in enumerate(evidence.scaling[rule].fits.values()):
            entry = paper.TABLE.get((rule.K, fit.name))
            marks.points(axes, [x + 0.1 * bool(entry)], fit.D, 3 * fit.D_error, ours)
            if entry:
                marks.points(axes, [x - 0.1], entry.D, entry.D_margin, theirs, filled=False)
        axes.axhline(paper.D, **_GUIDE)
        axes.set_xticks(range(5), list(evidence.scaling[rule].fits), rotation=45, ha="right")
        axes.set(xlim=(-0.5, 4.5), title=marks.name(rule.label))
        if axes is not grid[0]:
            axes.sharey(grid[0])
            axes.tick_params(labelleft=False)
    grid[0].set_ylabel("$D$")
    grid[0].autoscale(axis="y")
    keys = [marks.key("the paper", mfc="white", **theirs), marks.key("this run", **ours)]
    marks.legend(figure, [*keys, marks.key("$D=3/2$", **_GUIDE)])
    return figure


@styled()
def deep_slopes(evidence: Evidence) -> Figure:
    """The local D of ⟨s²⟩ on its exact curve, inside the paper's range of heights and past it."""
    figure, (axes,) = panels(1, height=3.0)
    entries = []
    for index, rule in enumerate(RULES):
        ladder, look = evidence.scaling[rule].ladder, series(index)
        middles = np.sqrt([slope.low * slope.high for slope in ladder])
        x = middles * 1.08 ** (index - 1)
        marks.points(axes, x, [slope.D for slope in ladder], [slope.error for slope in ladder], look)
        heights = 2 ** np.arange(ladder[0].low.bit_length() - 1, ladder[-1].high.bit_length())
        logs, step = np.log(exact.moments(rule, heights, 2)), SPAN.bit_length() - 1
        curve = (logs[step:] - logs[:-step]) / np.log(SPAN) - 1
        axes.plot(heights[:-step] * np.sqrt(SPAN), curve, color=look["color"], linewidth=0.7)
        entries.append(marks.key(marks.name(rule.label), **look))
    band = Patch(color="0.92", label="the paper's heights")
    axes.axvspan(paper.LEAST_HEIGHT, paper.HEIGHT, color=band.get_facecolor(), linewidth=0, zorder=0)
    axes.axhline(paper.D, **_GUIDE)
    marks.powers_of_two(axes, middles, "height $L$")
    axes.set_ylabel(r"local $D$ of $\langle s^2 \rangle$")
    marks.legend(figure, [*entries, marks.key("exact", linewidth=0.7), marks.key("$D=3/2$", **_GUIDE), band])
    return figure


@styled()
def bias_study(evidence: Evidence) -> Figure:
    """Above, each form's bias in units of its error; below, that error."""
    figure, grid = panels(6, columns=3, height=2.1)
    ring: marks.Look = {"marker": "o", "linestyle": "", "color": "black", "mfc": "none", "markersize": 9}
    most = max(trial.terms for rule in RULES for trial in evidence.scaling[rule].model.joint.trials)
    looks = [{**series(terms), "linestyle": "-", "linewidth": 0.6} for terms in range(most + 1)]
    for rule, upper, lower in zip(RULES, grid[:3], grid[3:], strict=True):
        every = evidence.scaling[rule].model.joint.trials
        groups = [([t for t in every if t.terms == terms], look) for terms, look in enumerate(looks)]
        for trials, look in [*groups, ([t for t in every if t.used], ring)]:
            heights = [trial.min_height for trial in trials]
            # What lies below the axes is drawn on their edge.
            upper.plot(heights, np.maximum([abs(trial.ratio) for trial in trials], 1e-4), **look)
            lower.plot(heights, [3 * trial.error for trial in trials], **look)
        upper.axhline(MAX_BIAS, **_GUIDE)
        upper.set(yscale="log", ylim=(5e-5, 5e3), title=marks.name(rule.label))
        lower.set_yscale("log")
        lower.sharey(grid[3])
        for axes in (upper, lower):
            marks.powers_of_two(axes, [t.min_height for t in every], "least height" if axes is lower else "")
            axes.tick_params(labelleft=rule == RULES[0], labelbottom=axes is lower)
    grid[0].set_ylabel("|bias| / error")
    grid[3].set_ylabel(r"$3\sigma$ of $D$")
    grid[3].autoscale(axis="y")
    keys = [marks.key(f"{terms} term{'s' * (terms != 1)}", **look) for terms, look in enumerate(looks)]
    marks.legend(figure, [*keys, marks.key("used", **ring), marks.key("one third", **_GUIDE)])
    return figure


@styled()
def transient(evidence: Evidence) -> Figure:
    """⟨s⟩ and ⟨s²⟩ over their stationary values, against the warm-up of an empty lattice."""
    figure, (whole, close) = panels(2)
    stages = [stage for stage in evidence.transient if stage.init == "empty"]
    drives = [stage.warm_up for stage in stages]
    for axes in (whole, close):
        marks.points(axes, drives, [s.first for s in stages], [s.first_error for s in stages], series(2))
        marks.points(axes, drives, [s.second for s in stages], [s.second_error for s in stages], series(0))
        axes.axhline(1, **_GUIDE)
        axes.set(xscale="log", xlabel="drives since the empty lattice")
    whole.set(yscale="log", ylabel="measured / stationary")
    whole.set_yticks([1, 2, 5, 10], ["1", "2", "5", "10"])
    reach = max(0.04, *(1.3 * (abs(s.second - 1) + s.second_error) for s in stages[-2:]))
    close.set_ylim(1 - reach, 1 + reach)
    keys = [marks.key(r"$\langle s \rangle$", **series(2)), marks.key(r"$\langle s^2 \rangle$", **series(0))]
    marks.legend(figure, keys)
    return figure


@styled()
def long_replicas(evidence: Evidence) -> Figure:
    """The error of one long replica by merging, under the true one."""
    long = evidence.long
    figure, (axes,) = panels(1, height=2.8)
    merged, doubt = 100 * np.array([long.by_level, long.by_level_doubt])
    marks.points(axes, long.block_chunks, merged, doubt, series(2))
    band = Patch(color="0.85", label=f"scatter of {long.replicas} replicas")
    low, high = 100 * (long.true - long.true_doubt), 100 * (long.true + long.true_doubt)
    axes.axhspan(low, high, color=band.get_facecolor(), linewidth=0, zorder=0)
    axes.axhline(100 * long.true, color=GUIDE, linewidth=0.7)
    marks.powers_of_two(axes, long.block_chunks, "chunks in a block")
    axes.set(ylim=(0, 1.15 * max(high, *merged + doubt)), title=f"$K=3$, $L={long.height}$, $M={long.width}$")
    axes.set_ylabel(r"error of one replica's $\langle s^2 \rangle$ (%)")
    marks.legend(figure, [marks.key("from merged chunks", **series(2)), band])
    return figure

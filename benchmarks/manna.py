"""The tables and the figure of docs/manna.md, from run files of the directed Manna model.

python benchmarks/manna.py FILE.h5 ... [--figure local-D.png] [--height 4194304] [--replicas 1e6]

The projection is for the last octave of a pile of another height. The error at a given number of drives
grows as a power of L, which is fitted to the last six octaves.
"""

import argparse
from pathlib import Path

import numpy as np

import dasp
from dasp.analysis import Options, analyse, bracket
from dasp.analysis.output.figures import style

PREDICTED, PUBLISHED, PUBLISHED_ERROR = 7 / 4, 1.78, 0.005
LEAST_SHOWN = 256


def local_D(model):
    """The upper height of each octave, the D of ⟨s²⟩ over it, and its error."""
    heights = model.moments.heights[1:]
    shown = heights >= LEAST_SHOWN
    return heights[shown], model.slopes.mean[shown, 0], model.slopes.error[shown, 0]


def projected_error(run, model, height, replicas):
    heights, _, errors = (values[-6:] for values in local_D(model))
    error = np.exp(np.polyval(np.polyfit(np.log(heights), np.log(errors), 1), np.log(height)))
    planned = dasp.Parameters(run.parameters.rule, height, replicas=replicas)
    return error * (run.drives / planned.drives) ** 0.5


@style.styled()
def draw(models):
    figure, (whole, close) = style.panels(2)
    whole.axhspan(PUBLISHED - PUBLISHED_ERROR, PUBLISHED + PUBLISHED_ERROR, color="0.85", label="published")
    for axes in (whole, close):
        axes.axhline(PREDICTED, color=style.GUIDE, linestyle="--", label="7/4")
        for index, model in enumerate(models):
            heights, D, error = local_D(model)
            shown = heights >= (2048 if axes is close else 0)
            x, label = heights[shown] * 1.06**index, f"{len(model.rule)} neighbours"
            axes.errorbar(x, D[shown], error[shown], label=label, **style.series(index))
        axes.set_xscale("log", base=2)
        axes.set(xlabel="height $L$", ylabel="local $D$, from $L/2$ to $L$")
    whole.legend(loc="lower right")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="one for each rule, all of one height")
    parser.add_argument("--figure", type=Path)
    parser.add_argument("--height", type=int, default=1 << 22)
    parser.add_argument("--replicas", type=float, default=1e6)
    arguments = parser.parse_args()
    runs = [dasp.load(path) for path in arguments.files]
    models = [analyse([run], Options(blind=True))[0] for run in runs]

    print(f"| L | {' | '.join(model.label for model in models)} |\n" + "|---" * (1 + len(models)) + "|")
    for octave in zip(*(np.transpose(local_D(model)) for model in models), strict=True):
        print(f"| {octave[0][0]:.0f} | {' | '.join(bracket(D, error) for _, D, error in octave)} |")
    print(
        "\n| Rule | D | Statistical | Systematic | τ | Projected error of the local D |\n" + "|---" * 6 + "|"
    )
    for run, model in zip(runs, models, strict=True):
        best, projected = model.best, projected_error(run, model, arguments.height, arguments.replicas)
        errors = f"{best.statistical_error:.2g} | {best.systematic_error:.2g}"
        D, tau = bracket(best.D, best.D_error), bracket(best.tau, best.tau_error)
        print(f"| {model.label} | {D} | {errors} | {tau} | {projected:.1g} |")
    if arguments.figure:
        style.save(draw(models), arguments.figure)


if __name__ == "__main__":
    main()

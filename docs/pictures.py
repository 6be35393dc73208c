"""The manual's pictures: python docs/pictures.py [NAME...]

docs/build.py makes those of the examples. `FROM_LONG_RUNS` gives the command of each of the rest.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import dasp
from dasp.analysis import Model, Options, analyse
from dasp.analysis.output import figures
from dasp.analysis.output.figures.style import styled
from dasp.families.directed import figures as directed
from dasp.families.undirected.figures import avalanche

FOLDER = Path(__file__).resolve().parent / "images"
FROM_LONG_RUNS = {
    "images/manna-local-D.png": "python benchmarks/manna.py manna2.h5 manna3.h5 --figure FILE",
    "images/oslo-and-manna.png": "dasp analyse oslo.h5 manna-1d.h5 manna-2d.h5 --report DIR",
    "reproduction/*.png": "dasp reproduce --size full",
}


def _axes() -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6, 3.2), layout="constrained")
    return figure, figure.subplots()


def replicas(hedged: bool) -> Figure:
    """Of the runs at the top of statistics.md and hedging.md."""
    more = {} if hedged else {"width": 512, "chunk_size": 8192}
    run = dasp.simulate(dasp.Parameters(3, 256, replicas=64, seed=1, **more), progress=False)
    figure, axes = _axes()
    kinds = (
        {"raw": run.replica_moments, "hedged": run.replica_hedged}
        if hedged
        else {"replica": run.replica_moments}
    )
    for name, sums in kinds.items():
        means = sums[:, -1, 1] / run.replica_drives / dasp.exact.moment(3, 256, 2)
        error = means.std(ddof=1) / np.sqrt(len(means))
        label = f"{name}: their mean has an error of {error:.4%}" if hedged else "one replica"
        axes.plot(means, "o", markersize=3.5, label=label)
    if not hedged:
        axes.axhspan(means.mean() - error, means.mean() + error, alpha=0.25, label="their mean ± its error")
    axes.axhline(1, color="black", linewidth=0.8, label="exact")
    axes.set(xlabel="replica", ylabel=r"$\langle s^2\rangle$ / exact")
    figure.legend(loc="outside upper center", ncols=2 if hedged else 3)
    return figure


def _blind_model() -> Model:
    """Of the run at the top of fits.md."""
    run = dasp.simulate(dasp.Parameters(4, 1024, 2048, 128, 1, chunk_size=16384), progress=False)
    return analyse(run, Options(blind=True))[0]


def local_D() -> Figure:
    figure, axes = _axes()
    _blind_model().plot(axes)
    return figure


PICTURES: dict[str, Callable[[], Figure]] = {
    "avalanches": directed.avalanches,
    "best-fit": lambda: figures.best_forms(_blind_model()),
    "btw": lambda: avalanche(dasp.rules.btw()),
    "cubic-avalanche": lambda: directed.topplings(dasp.Rule.hypercubic(3)),
    "flux": directed.flux_exponent,
    "hedge": partial(replicas, hedged=True),
    "local-D": local_D,
    "manna-avalanches": lambda: directed.topplings(dasp.Rule.of(2).stochastic(2)),
    "oslo": lambda: avalanche(dasp.rules.oslo()),
    "replicas": partial(replicas, hedged=False),
}


def draw(name: str, folder: Path = FOLDER) -> None:
    with styled():
        PICTURES[name]().savefig(folder / f"{name}.png", dpi=150)


if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        draw(name)

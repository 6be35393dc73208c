"""From inputs to models."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dasp.core.exceptions import InputError
from dasp.core.observable import SIZE
from dasp.core.sums import ORDERS
from dasp.storage.runfile import Run

from .assembly import assemble
from .ensemble import Ensemble
from .errors.merging import merge
from .errors.pooling import pool
from .experiments import grouped, of_ensembles, of_foreign, theory_for
from .fitting.fits import PAPER_MIN_HEIGHT
from .fitting.joint import JointData, measure
from .fitting.scaling import FitError
from .fitting.slope import Slope, slope_between
from .model import Model
from .options import PAPER_ORDERS, Options
from .reading.inputs import read_inputs
from .results import Merging
from .study import study_of


def analyse(inputs: Any, options: Options | None = None, columns: Sequence[str] | None = None) -> list[Model]:
    """A list of models: one for each rule among the runs, then among the records, then one for each table.

    `inputs` is a `Run`, the path of any file that `dasp analyse` reads, a table (a DataFrame, a dict of
    columns or a structured array), records, or a list of them. Anything else raises `InputError`. `columns`
    names the columns of tables, as `--columns` does.

    Runs are of one model if they have one rule, which for a rule of one's own is its source and settings.
    Runs from an empty lattice measure a transient, so they form models of their own, one for each warm-up.
    """
    if not isinstance(options := Options() if options is None else options, Options):
        raise InputError(f"options must be Options, and inputs go in one list; got {type(options).__name__}")
    inputs = read_inputs(inputs, columns.split(",") if isinstance(columns, str) else columns)
    if not inputs:
        raise InputError("there is nothing to analyse: the list of inputs is empty")
    groups = grouped(item for item in inputs if isinstance(item, Run | Ensemble))
    if options.estimator == "hedged" and not any(one.has_hedged(SIZE) for group in groups for one in group):
        raise InputError(
            f"{options.name('estimator')} is hedged, but no input has hedged sums: only stationary runs of "
            "directed piles do, from format 2 on. Leave it out"
        )
    labels = Counter(group[0].label for group in groups)
    experiments = [
        of_ensembles(group, group[0].label + f" in {group[0].name}" * (labels[group[0].label] > 1), options)
        for group in groups
    ]
    experiments += [of_foreign(item, options) for item in inputs if not isinstance(item, Run | Ensemble)]
    return [assemble(experiment, options) for experiment in experiments]


def merge_run(run: Run) -> Merging | None:
    """Merge a run's chunks; None if it has fewer than two."""
    return merge(study_of(run.parameters.rule).of_run(run))


def joint_data(runs: Iterable[Run], options: Options | None = None) -> JointData:
    """The pooled means and covariance of one model's runs, at the heights and orders in `options`.

    By default those are the paper's.
    """
    options = options or Options()
    pooled, orders = pool(_one_group(runs), options), options.orders or PAPER_ORDERS
    least, most = options.min_height or PAPER_MIN_HEIGHT, options.max_height or np.inf
    columns = np.flatnonzero((pooled.heights >= least) & (pooled.heights <= most) & pooled.unspoilt)
    if not len(columns) or orders[-1] > ORDERS:
        raise InputError("the runs do not have the heights and orders asked for")
    samples = pooled.moments().select(columns, np.array(orders) - 1)
    try:
        return measure(tuple(pooled.heights[columns].tolist()), orders, samples)
    except FitError as error:
        raise InputError(str(error)) from None


def local_slope(runs: Iterable[Run], low: int, high: int, options: Options | None = None) -> Slope:
    """The local D of ⟨s²⟩ between two heights.

    It takes the runs that have both, as the same avalanches at both ends cancel much of the noise.
    """
    options = options or Options()
    both = [one for one in _one_group(runs) if {low, high} <= set(one.heights)]
    pooled = pool(both, options)
    columns = np.flatnonzero(np.isin(pooled.heights, (low, high)))
    if not low < high or len(columns) < 2:
        raise InputError(f"a slope needs two rising heights that one run has measured; got {low} and {high}")
    theory = theory_for(both[0].rule, SIZE, options)
    if not pooled.unspoilt[columns].all():
        theory = theory.blind()
    return slope_between(low, high, pooled.moments().select(columns, [1]), theory)


def _one_group(runs: Iterable[Run]) -> list[Ensemble]:
    if len(groups := grouped(runs)) != 1:
        raise InputError(
            f"the runs must be of one rule and one kind of start; they make {len(groups)} models"
        )
    return groups[0]

"""From runs and tables of moments to models."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dasp.core.exceptions import InputError
from dasp.core.sums import ORDERS
from dasp.storage.runfile import Run

from .assembly import assemble, theory_for
from .checks import run_warnings
from .errors.estimates import pooled_estimates, pooled_sizes
from .errors.hedging import check_hedge
from .errors.merging import merge_run
from .errors.pooling import Pool, name_of, pool, stream_of
from .fitting.fits import PAPER_MIN_HEIGHT
from .fitting.joint import JointData, measure
from .fitting.scaling import FitError
from .fitting.slope import Slope, slope_between
from .fitting.task import PAPER_ORDERS
from .foreign import analyse_foreign
from .model import Model
from .options import Options
from .reading.inputs import Foreign, read_inputs
from .reading.record_sums import RecordSums
from .results import AnyFit, Flags
from .sampled import analyse_records


def analyse(inputs: Any, options: Options | None = None, columns: Sequence[str] | None = None) -> list[Model]:
    """A list of models: one for each rule among the runs, then among the records, then one for each table.

    `inputs` is a `Run`, the path of any file that `dasp analyse` reads, a table (a DataFrame, a dict of
    columns or a structured array), records, or a list of them. Anything else raises `InputError`. `columns`
    names the columns of tables, as `--columns` does.

    Runs from an empty lattice measure a transient, so they form models of their own, one for each warm-up.
    """
    if not isinstance(options := Options() if options is None else options, Options):
        raise InputError(f"options must be Options, and inputs go in one list; got {type(options).__name__}")
    inputs = read_inputs(inputs, columns.split(",") if isinstance(columns, str) else columns)
    if not inputs:
        raise InputError("there is nothing to analyse: the list of inputs is empty")
    groups = _grouped(item for item in inputs if isinstance(item, Run))
    if options.estimator == "hedged" and all(run.replica_hedged is None for runs in groups for run in runs):
        raise InputError(
            f"{options.name('estimator')} is hedged, but no input has hedged sums: only stationary runs of "
            "format 2 do. Leave it out"
        )
    models = [_analyse_runs(runs, options) for runs in groups]
    models += analyse_records((item for item in inputs if isinstance(item, RecordSums)), options)
    return models + [analyse_foreign(item, options) for item in inputs if isinstance(item, Foreign)]


def joint_data(runs: Iterable[Run], options: Options | None = None) -> JointData:
    """The pooled means and covariance of one model's runs, at the heights and orders in `options`.

    By default those are the paper's.
    """
    options = options or Options()
    pooled, orders = pool(_one_group(runs), options), options.orders or PAPER_ORDERS
    least, most = options.min_height or PAPER_MIN_HEIGHT, options.max_height or np.inf
    columns = np.flatnonzero((pooled.heights >= least) & (pooled.heights <= most) & _unwrapped(pooled))
    if not len(columns) or orders[-1] > ORDERS:
        raise InputError("the runs do not have the heights and orders asked for")
    samples = pooled.moments(ORDERS).select(columns, np.array(orders) - 1)
    try:
        return measure(tuple(pooled.heights[columns].tolist()), orders, samples)
    except FitError as error:
        raise InputError(str(error)) from None


def local_slope(runs: Iterable[Run], low: int, high: int, options: Options | None = None) -> Slope:
    """The local D of ⟨s²⟩ between two heights.

    It takes the runs that have both, as the same avalanches at both ends cancel much of the noise.
    """
    options = options or Options()
    runs = [run for run in _one_group(runs) if {low, high} <= set(run.parameters.heights)]
    pooled = pool(runs, options)
    columns = np.flatnonzero(np.isin(pooled.heights, (low, high)))
    if not low < high or len(columns) < 2:
        raise InputError(f"a slope needs two rising heights that one run has measured; got {low} and {high}")
    theory = theory_for(runs[0].parameters.rule, options)
    if not _unwrapped(pooled)[columns].all():
        theory = theory.blind()
    return slope_between(low, high, pooled.moments(ORDERS).select(columns, [1]), theory)


def _unwrapped(pooled: Pool) -> Flags:
    return (pooled.by_height(lambda run: run.wrapped) == 0) | pooled.keep_wrapped


def _one_group(runs: Iterable[Run]) -> list[Run]:
    if len(groups := _grouped(runs)) != 1:
        raise InputError(
            f"the runs must be of one rule and one kind of start; they make {len(groups)} models"
        )
    return groups[0]


def _grouped(runs: Iterable[Run]) -> list[list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        given = run.parameters
        rule, start = given.rule, -1 if given.init == "random" else given.warm_up
        groups[rule.threshold or 0, rule.dimension, rule.K, rule.weights, rule.points, start].append(run)
    return [groups[key] for key in sorted(groups)]


def _analyse_runs(runs: Sequence[Run], options: Options) -> Model:
    given = runs[0].parameters
    rule, theory = given.rule, theory_for(given.rule, options)
    label = rule.label
    if given.init != "random":
        label += " from an empty lattice" + (f", warm-up {given.warm_up:,}" if given.warm_up else "")
    pooled = pool(runs, options)
    samples = pooled.moments(ORDERS)
    mergings = [merge_run(pooled.estimated(part.run)) for part in pooled.parts]
    model = assemble(
        pooled_estimates(theory, pooled, samples),
        samples,
        options,
        theory=theory,
        rows=pooled.flux(),
        label=label,
        rule=rule,
        sources=tuple(name_of(part.run) for part in pooled.parts),
        replicas=pooled.total(lambda run: int(run.replica_count.sum())),
        drives=pooled.total(lambda run: run.drives),
        stationary=given.init == "random",
        mergings=tuple(merging for merging in mergings if merging),
        sizes=pooled_sizes(pooled) if pooled.parts else None,
        hedge_check=check_hedge(pooled.parts),
    )
    if model.duration and not _is_sound(model):
        model = replace(model, duration=replace(model.duration, doubt="the warnings say why"))
    return replace(
        model,
        best=_marked(model.best, model, pooled),
        plain=_marked(model.plain, model, pooled),
        corrected=_marked(model.corrected, model, pooled),
        joint=_marked(model.joint, model, pooled),
        warnings=(*pooled.warnings, *run_warnings(model, pooled, samples), *model.warnings),
    )


def _marked(fit: AnyFit, model: Model, pooled: Pool) -> AnyFit:
    """Nominal, if the fit ignores that one seed supplies two heights; unreliable, if the data are suspect."""
    seeds = [stream_of(part.run) for part in pooled.parts for h in part.heights if h in fit.heights]
    return replace(
        fit,
        nominal=bool(fit.mu) and len(set(seeds)) < len(seeds),
        reliable=fit.reliable and _is_sound(model),
    )


def _is_sound(model: Model) -> bool:
    return model.stationary and (model.hedge_check is None or model.hedge_check.passed)

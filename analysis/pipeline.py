"""From runs and tables of moments to models."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dasp.errors import InputError
from dasp.model.rule import Rule
from dasp.model.tally import ORDERS
from dasp.storage.results import Run

from .checks import fit_warnings, run_warnings
from .errors.estimates import local_slopes, pooled_estimates, pooled_flux, pooled_sizes
from .errors.merging import merge_run
from .errors.pooling import Pool, name_of, pool
from .fitting.fits import in_range, paper_fit
from .fitting.joint import JointData, measure
from .fitting.replica_fit import fit_replicas
from .fitting.scaling import FitError
from .foreign import analyse_foreign
from .model import Fit, Model
from .options import Options
from .reading.inputs import Foreign


def analyse(inputs: Iterable[Run | Foreign], options: Options | None = None) -> list[Model]:
    """One model for each rule among the runs, in order of K, then one for each table.

    Runs from an empty lattice measure a transient, so they form models of their own, one for each warm-up.
    """
    options, inputs = options or Options(), list(inputs)
    groups = _grouped(item for item in inputs if isinstance(item, Run))
    models = [_analyse_runs(runs, options) for runs in groups]
    return models + [analyse_foreign(item, options) for item in inputs if isinstance(item, Foreign)]


def joint_data(runs: Iterable[Run], options: Options | None = None) -> JointData:
    """The pooled means and covariance of one model's runs, at the heights and orders in `options`."""
    options, groups = options or Options(), _grouped(runs)
    if len(groups) != 1:
        raise InputError(
            f"the runs must be of one rule and one kind of start; they make {len(groups)} models"
        )
    pooled = pool(groups[0], options)
    unwrapped = (pooled.by_height(lambda run: run.wrapped) == 0) | options.keep_wrapped
    columns = np.flatnonzero(in_range(pooled.heights, options) & unwrapped)
    if not len(columns) or options.orders[-1] > ORDERS:
        raise InputError("the runs do not have the heights and orders asked for")
    samples = pooled.moments(ORDERS).select(columns, np.array(options.orders) - 1)
    try:
        return measure(tuple(pooled.heights[columns].tolist()), options.orders, samples)
    except FitError as error:
        raise InputError(str(error)) from None


def _grouped(runs: Iterable[Run]) -> list[list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        given = run.parameters
        groups[given.rule.K, given.rule.weights, -1 if given.init == "random" else given.warm_up].append(run)
    return [groups[key] for key in sorted(groups)]


def _analyse_runs(runs: Sequence[Run], options: Options) -> Model:
    given = runs[0].parameters
    rule: Rule = given.rule
    label = rule.label
    if given.init != "random":
        label += " from an empty lattice" + (f", warm-up {given.warm_up:,}" if given.warm_up else "")
    pooled = pool(runs, options)
    samples = pooled.moments(ORDERS)
    mergings = [merge_run(part.run) for part in pooled.parts]
    moments = pooled_estimates(rule, pooled, samples, mergings)
    model = Model(
        label=label,
        rule=rule,
        sources=tuple(name_of(part.run) for part in pooled.parts),
        replicas=pooled.total(lambda run: int(run.replica_count.sum())),
        drives=pooled.total(lambda run: run.drives),
        stationary=given.init == "random",
        moments=moments,
        slopes=local_slopes(moments, samples),
        plain=_marked(paper_fit(moments, options, corrected=False), pooled),
        corrected=_marked(paper_fit(moments, options, corrected=True), pooled),
        joint=_marked(fit_replicas(moments, samples, options), pooled),
        mergings=tuple(merging for merging in mergings if merging),
        sizes=pooled_sizes(pooled) if pooled.parts else None,
        flux=pooled_flux(rule, pooled),
    )
    warnings = (
        *pooled.warnings,
        *run_warnings(model, pooled, samples),
        *fit_warnings(model, samples, options),
    )
    return replace(model, warnings=warnings)


def _marked(fit: Fit, pooled: Pool) -> Fit:
    """Nominal, if the fit ignores that one seed supplies two heights; unreliable, if it fits a transient."""
    seeds = [part.run.parameters.seed for part in pooled.parts for h in part.heights if h in fit.heights]
    stationary = all(part.run.parameters.init == "random" for part in pooled.parts)
    return replace(
        fit,
        nominal=bool(fit.mu) and len(set(seeds)) < len(seeds),
        reliable=fit.reliable and (stationary or bool(fit.failure)),
    )

"""The one route from an experiment, whatever its source, to a model with its fits."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dasp.core.observable import SIZE, Observable
from dasp.core.theory import Theory

from .errors.estimates import local_slopes
from .errors.ratios import moment_ratios
from .experiments import Experiment, Measurement
from .fitting.by_order import extrapolated, order_exponents
from .fitting.choice import fit_all
from .fitting.mean_size import LEAST_SCALING
from .fitting.task import Task
from .forecast import forecast
from .measured import Moments, Sizes, Slopes
from .model import Model
from .options import Options
from .relations import with_relations
from .results import BestFit, Fit
from .study import study_of

_UNKNOWN = {"rule": None, "sources": (), "replicas": None, "drives": None, "stationary": True}


def assemble(experiment: Experiment, options: Options) -> Model:
    size, *others = (_model(experiment, one.in_order(), options) for one in experiment.measurements)
    theirs = (f"{one.observable.name}: {warning}" for one in others for warning in one.warnings)
    model = replace(size, others=tuple(others), warnings=(*experiment.warnings, *size.warnings, *theirs))
    if experiment.pool:
        model = study_of(model.rule).complete(model, experiment.pool, options)
    return with_relations(model, experiment.by_duration)


def _model(experiment: Experiment, one: Measurement, options: Options) -> Model:
    theory, pool = one.theory, experiment.pool
    known: dict[str, Any] = _UNKNOWN | experiment.facts
    is_size = one.observable.name == SIZE.name
    if (power := options.logarithm) is not None and is_size:
        theory = replace(theory, logarithm=math.nan if isinstance(power, str) else power)
    task = Task(one.moments, one.samples, options, theory, one.blocks)
    fits = fit_all(task, only_best=not is_size)
    for fit in (fits.best, fits.plain, fits.corrected, fits.joint):
        nominal = bool(fit.mu and pool and pool.shares_avalanches(fit.heights))
        known[fit.name] = replace(fit, nominal=nominal, reliable=fit.reliable and one.sound)
    if is_size and options.target:
        known["forecast"] = forecast(task, known["best"], pool, options.target)
    ratios, of_ratios = moment_ratios(one.moments, one.samples or one.blocks, theory, known["stationary"])
    if known["best"].reliable and known["best"].mu_1 >= LEAST_SCALING:  # or the ratios have no limit
        ratios = replace(ratios, extrapolated=extrapolated(ratios, one.samples and of_ratios, task))
    return Model(
        label=experiment.label,
        observable=one.observable,
        moments=one.moments,
        slopes=local_slopes(one.moments, one.samples, fits.plain.mu_1),
        ratios=ratios,
        mu=tuple(order_exponents(task)),
        theory=theory,
        mergings=one.mergings,
        sizes=one.sizes,
        hedge_check=one.hedge_check,
        warnings=(*one.warnings, *fits.warnings),
        **known,
    )


def without_moments(
    model: Model, observable: Observable, best: BestFit, theory: Theory, sizes: Sizes
) -> Model:
    """For a family: the model of an observable of the same data, whose exponents come another way."""
    none, values = np.zeros(0, np.int64), np.zeros((0, 0))
    moments = Moments(values, values, values, none, none, values > 0, none, none, none)
    slopes = Slopes(values, values, values, np.zeros(0), none)
    plain, corrected, joint = (Fit(fit.name, failure="there are no moments") for fit in model.fits)
    known = model.label, model.rule, model.sources, model.replicas, model.drives, model.stationary
    more: dict[str, Any] = {"best": best, "theory": theory, "observable": observable, "sizes": sizes}
    return Model(*known, moments, slopes, plain, corrected, joint, avalanches=model.avalanches, **more)

"""The exponent of P(duration > t), by the best fit."""

import math
from dataclasses import replace

import numpy as np

from dasp.analysis.errors.estimates import MAX_RELATIVE_ERROR, enough_replicas
from dasp.analysis.fitting.average import fit_alone
from dasp.analysis.fitting.doubts import misfit
from dasp.analysis.fitting.points import ENOUGH_HEIGHTS
from dasp.analysis.fitting.scaling import FitError
from dasp.analysis.linked import Linked
from dasp.analysis.measured import Integers
from dasp.analysis.options import Options
from dasp.analysis.results import Duration
from dasp.analysis.samples import Samples
from dasp.core.theory import SETTLED, Theory

LEAST_ROWS = 4
LEAST_STEP = 1.4  # rows that are closer have almost the same survivors, and a covariance that is all noise


def fit_duration(
    depths: Integers, samples: Samples, theory: Theory, options: Options
) -> tuple[Duration, Linked | None]:
    """The first quantity of `samples` counts the avalanches that reach each depth t, and so t + 1 rows."""
    exact, rows = theory.D - theory.mu_1, depths + 1
    precise = (samples.error[:, 0] > 0) & (samples.error[:, 0] <= MAX_RELATIVE_ERROR * samples.mean[:, 0])
    wanted = (rows >= max(LEAST_ROWS, options.min_height or 0)) & (rows <= (options.max_height or np.inf))
    used: list[int] = []
    for column in np.flatnonzero(precise & wanted & enough_replicas(samples)).tolist():
        if not used or rows[column] >= LEAST_STEP * rows[used[-1]]:
            used.append(column)
    if len(used) < ENOUGH_HEIGHTS:
        return Duration(
            exact=exact,
            failure=f"it takes {ENOUGH_HEIGHTS} depths from t = {LEAST_ROWS - 1} on, with errors "
            f"under 10% from enough replicas, and has {len(used)}",
        ), None
    chosen = samples.select(used, [0])
    # The survival falls as ⟨s⟩ over the cutoff does, so its logarithm has the opposite power.
    tail = replace(theory.in_time(), logarithm=-theory.logarithm)
    try:
        found = fit_alone(rows[used], chosen.mean[:, 0], chosen.error[:, 0], chosen, tail)
    except FitError:
        return Duration(exact=exact, failure="these depths do not bound it"), None
    (slope, error), q, doubt = found.estimate(), found.goodness[2], None
    statistical = found.statistical_error()
    if not found.points.from_samples:
        doubt = "the replicas are too few for the covariance of the depths"
    elif symptom := misfit(found):
        doubt = f"no form describes the data ({symptom})"
    elif rows[used[-1]] < SETTLED * theory.crossover:
        doubt = "this rule crosses over slowly, and it takes greater depths"
    return Duration(
        exponent=-slope,
        error=error,
        statistical_error=statistical,
        systematic_error=math.sqrt(error**2 - statistical**2),
        exact=exact,
        depths=tuple(depths[used].tolist()),
        q=q,
        doubt=doubt,
    ), replace(found.linked(-samples.influence[:, used, 0]), value=-slope)

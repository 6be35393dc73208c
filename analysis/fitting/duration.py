"""The exponent of P(duration > t), by the best fit, with the survival in the place of a second moment."""

from dataclasses import replace

import numpy as np

from dasp.core.theory import Theory

from ..errors.estimates import MAX_RELATIVE_ERROR, enough_replicas
from ..options import Options
from ..results import Duration, Integers, Moments
from ..samples import Samples
from .best import ENOUGH_HEIGHTS, best_fit
from .choice import POOR_Q
from .task import Task

LEAST_ROWS = 4
# The local exponent overshoots near t = 10 before it settles. Forms with fewer terms imitate that with a good
# χ², and miss the limit by up to three errors. A logarithm brings terms of its own.
LEAST_TERMS = 3
LEAST_STEP = 1.4  # rows that are closer have almost the same survivors, and a covariance that is all noise


def fit_duration(depths: Integers, samples: Samples, theory: Theory, options: Options) -> Duration:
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
        )
    chosen, unknown = samples.select(used, [0]), np.zeros(len(used), np.int64)
    survival = Moments(
        chosen.mean, chosen.error, np.nan * chosen.mean, rows[used], np.array([2]), chosen.mean > 0,
        unknown, unknown, unknown,
    )  # fmt: skip
    # The survival falls as ⟨s⟩ over the cutoff does, so its logarithm has the opposite power.
    task = Task(survival, chosen, Options(), replace(theory, logarithm=-theory.logarithm))
    fit = best_fit(task, (2,), 0.0, 0.0, fewest=1 if theory.logarithm else LEAST_TERMS)
    if fit.failure:
        return Duration(exact=exact, failure="these depths do not bound it")
    doubt = None
    if "full covariance" not in fit.method:
        doubt = "the replicas are too few for the covariance of the depths"
    elif fit.q < POOR_Q:
        doubt = f"no form describes the data (Q = {fit.q:.1g})"
    return Duration(
        exponent=-fit.D,
        error=fit.D_error,
        statistical_error=fit.statistical_error,
        systematic_error=fit.systematic_error,
        exact=exact,
        depths=tuple(row - 1 for row in fit.heights),
        q=fit.q,
        doubt=doubt,
    )

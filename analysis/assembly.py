"""From estimated moments, whatever their source, to a model with its fits."""

import math
from dataclasses import replace
from typing import Any

from dasp.core.theory import NO_THEORY, Theory
from dasp.families.directed.exact.theory import theory_of
from dasp.families.directed.rule import Rule

from .errors.estimates import flux_estimates, local_slopes
from .errors.ratios import moment_ratios
from .fitting.choice import fit_all
from .fitting.duration import fit_duration
from .fitting.task import Task
from .model import Model
from .options import Options
from .results import Integers, Moments
from .samples import Samples


def theory_for(rule: Rule, options: Options) -> Theory:
    theory = theory_of(rule)
    return theory.blind() if options.blind else theory


def assemble(
    moments: Moments,
    samples: Samples | None,
    options: Options,
    theory: Theory = NO_THEORY,
    rows: tuple[Integers, Samples] | None = None,
    **known: Any,
) -> Model:
    """`samples` are the independent rows behind `moments`, if any. `known` are the model's other fields.

    `rows` are depths, and at each the survivors, and if they were measured ΣΦ and ΣΦ².
    """
    if (power := options.logarithm) is not None:
        theory = replace(theory, logarithm=math.nan if isinstance(power, str) else power)
    fits = fit_all(Task(moments, samples, options, theory))
    if rows and len(rows[0]):
        known |= {"flux": flux_estimates(theory, *rows), "duration": fit_duration(*rows, theory, options)}
    model = Model(
        moments=moments,
        slopes=local_slopes(moments, samples, fits.plain.mu_1),
        ratios=moment_ratios(moments, samples, theory, known["stationary"]),
        plain=fits.plain,
        corrected=fits.corrected,
        joint=fits.joint,
        best=fits.best,
        theory=theory,
        **known,
    )
    return replace(model, warnings=(*model.warnings, *fits.warnings))

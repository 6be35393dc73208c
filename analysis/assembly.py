"""From estimated moments, whatever their source, to a model with its fits."""

from dataclasses import replace
from typing import Any

from dasp.exact.theory import NO_THEORY, Theory

from .errors.estimates import local_slopes
from .fitting.choice import fit_all
from .fitting.task import Task
from .model import Model, Moments
from .options import Options
from .reading.samples import Samples


def assemble(
    moments: Moments, samples: Samples | None, options: Options, theory: Theory = NO_THEORY, **known: Any
) -> Model:
    """`samples` are the independent rows behind `moments`, if any. `known` are the model's other fields."""
    if options.logarithm is not None:
        theory = replace(theory, logarithm=options.logarithm)
    fits = fit_all(Task(moments, samples, options, theory))
    model = Model(
        moments=moments,
        slopes=local_slopes(moments, samples, fits.plain.mu_1),
        plain=fits.plain,
        corrected=fits.corrected,
        joint=fits.joint,
        best=fits.best,
        theory=theory,
        **known,
    )
    return replace(model, warnings=(*model.warnings, *fits.warnings))

"""From estimated moments, whatever their source, to a model with its fits."""

from dataclasses import replace
from typing import Any

from .checks import fit_warnings
from .errors.estimates import local_slopes
from .fitting.fits import paper_fit
from .fitting.replica_fit import fit_replicas
from .model import Model, Moments
from .options import Options
from .reading.samples import Samples


def assemble(moments: Moments, samples: Samples | None, options: Options, **known: Any) -> Model:
    """`samples` are the independent rows behind `moments`, if any. `known` are the model's other fields."""
    model = Model(
        moments=moments,
        slopes=local_slopes(moments, samples),
        plain=paper_fit(moments, options, corrected=False),
        corrected=paper_fit(moments, options, corrected=True),
        joint=fit_replicas(moments, samples, options),
        **known,
    )
    return replace(model, warnings=(*model.warnings, *fit_warnings(model, samples, options)))

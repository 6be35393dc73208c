"""The first two moments after a warm-up, from an empty lattice and from a random one."""

from dataclasses import dataclass

import numpy as np

from .. import exact
from ..analysis import Options, analyse
from ..storage.runfile import Run


@dataclass(frozen=True)
class Stage:
    """Moments over their stationary values."""

    init: str
    warm_up: int
    replicas: int
    first: float
    first_error: float
    second: float
    second_error: float


def measure_stage(run: Run) -> Stage:
    given = run.parameters
    moments = analyse([run], Options(estimator="raw"))[0].moments
    known = np.array([exact.moment(given.rule, given.height, order) for order in (1, 2)])
    mean, error = (moments.mean[-1, :2] / known).tolist(), (moments.error[-1, :2] / known).tolist()
    return Stage(given.init, given.warm_up, len(run.replica_drives), mean[0], error[0], mean[1], error[1])

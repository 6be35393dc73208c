"""The first two moments after a warm-up, from an empty lattice and from a random one."""

from dataclasses import dataclass

import numpy as np

from .. import exact
from ..analysis.reading.samples import Samples
from ..storage.results import Run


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
    samples = Samples(run.replica_drives[:, None].astype(float), run.replica_moments[:, -1:, :2])
    known = np.array([exact.moment(given.rule, given.height, order) for order in (1, 2)])
    mean, error = (samples.mean[0] / known).tolist(), (samples.error[0] / known).tolist()
    return Stage(given.init, given.warm_up, len(run.replica_drives), mean[0], error[0], mean[1], error[1])

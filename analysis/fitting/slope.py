"""The local D of ⟨s²⟩ over a span of heights, which needs no form of the corrections."""

import math
from dataclasses import dataclass

import numpy as np

from dasp.core.theory import Theory

from ..samples import Samples, ratio


@dataclass(frozen=True)
class Slope:
    """The local D of ⟨s²⟩ between two heights, with its error and its exact value."""

    low: int
    high: int
    D: float
    error: float
    exact: float
    replicas: int


def slope_between(low: int, high: int, samples: Samples, theory: Theory) -> Slope:
    """`samples` hold ⟨s²⟩ at the two heights."""
    span, replicas = math.log(high / low), len(samples.weights)

    def local_D(bottom: float, top: float) -> float:
        return float(np.log(ratio(top, bottom)) / span - theory.mu_1)

    error = np.linalg.norm(np.diff(samples.influence, axis=1)) / span if replicas > 1 else np.nan
    known = (theory.moment(height, 2) or np.nan for height in (low, high))
    return Slope(low, high, local_D(*samples.mean[:, 0]), float(error), local_D(*known), replicas)

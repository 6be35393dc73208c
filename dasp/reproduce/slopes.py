"""The local D of ⟨s²⟩ over spans of heights, from the paper's range on into the deep piles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import exact
from ..analysis.reading.samples import Samples
from ..storage.results import Run

SPAN = 4


@dataclass(frozen=True)
class Slope:
    low: int
    high: int
    D: float
    error: float
    exact: float
    replicas: int


def slope(runs: Sequence[Run], low: int, high: int) -> Slope:
    """From the runs that reach `high`: the same avalanches at both ends cancel much of the noise."""
    runs = [run for run in runs if run.parameters.height >= high]
    sums = np.concatenate(
        [run.replica_moments[:, np.searchsorted(run.heights, [low, high]), 1:2] for run in runs]
    )
    drives = np.concatenate([run.replica_drives for run in runs])
    samples = Samples(np.outer(drives, [1.0, 1.0]), sums)
    span = np.log(high / low)
    measured, known = samples.mean[:, 0], exact.moments(runs[0].parameters.rule, [low, high], 2)
    return Slope(
        low,
        high,
        D=float(np.log(measured[1] / measured[0]) / span - 1),
        error=float(np.linalg.norm(np.diff(samples.influence, axis=1)) / span),
        exact=float(np.log(known[1] / known[0]) / span - 1),
        replicas=len(drives),
    )


def ladder(runs: Sequence[Run]) -> list[Slope]:
    """The slopes from L=64 to the greatest height, a factor of SPAN at a time."""
    top, slopes, low = max(run.parameters.height for run in runs), [], 64
    while low < top:
        slopes.append(slope(runs, low, min(SPAN * low, top)))
        low *= SPAN
    return slopes

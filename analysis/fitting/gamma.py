"""The exponent γ of ⟨s|T⟩ ~ T^γ, by the best fit, with the reach T^(1/z) in the place of the height.

Short avalanches have corrections, as small piles have. Long ones feel the edge of the pile,
which adds powers of T over the cutoff. Several heights measure those, and what they leave is in the error.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dasp.core.sums import OCTAVES
from dasp.core.theory import SETTLED, Theory

from ..errors.estimates import MAX_RELATIVE_ERROR, enough_replicas
from ..linked import Linked
from ..measured import Conditional, Flags, Floats, Integers
from ..options import Options
from ..samples import Samples
from .average import average
from .doubts import POOR_Q
from .forms import Law, series_for
from .points import ENOUGH_HEIGHTS, Points
from .scaling import FitError

MOST_HEIGHTS, LEAST_STEP = 4, 1.4
LEAST_DURATION, LEAST_COUNT = 4, 100  # of an octave
REACH = 0.25  # of the cutoff ⟨T³⟩/⟨T²⟩: where an octave must end
# The widths of the priors on ln⟨s|T⟩. Each power of the reach over the pile's has the width EDGE.
EDGE, EDGE_POWERS = 0.5, np.array([0.75, 1, 1.5, 2, 3, 4])
NEAR_CUTOFF = 0.3  # times the cube of that ratio, for each point: the bend there is too sharp for powers
LATTICE = 0.1  # over the reach, for each octave: short avalanches follow no smooth series
_TOO_FEW = (
    f"it takes {ENOUGH_HEIGHTS - 1} octaves of the duration from {LEAST_DURATION} to well below its cutoff, "
    f"with {LEAST_COUNT} avalanches each, and the data have {{}}"
)


@dataclass(frozen=True)
class ByDuration:
    """A column of the samples is an octave of the duration at one height. It weighs a row by its
    avalanches."""

    chosen: Sequence[int]  # the heights
    samples: Samples

    @property
    def heights(self) -> Integers:
        return np.repeat(self.chosen, OCTAVES)

    @property
    def octaves(self) -> Integers:
        return np.tile(np.arange(OCTAVES), len(self.chosen))


@dataclass(frozen=True)
class Gamma:
    points: Conditional
    linked: Linked | None = None
    doubt: str = ""  # or without `linked`, why there is none


def chosen_heights(heights: Iterable[int], options: Options) -> list[int]:
    """The greatest, and some that are well below it."""
    chosen: list[int] = []
    for height in sorted(heights, reverse=True):
        wanted = (options.min_height or 0) <= height <= (options.max_height or math.inf)
        if wanted and len(chosen) < MOST_HEIGHTS and (not chosen or LEAST_STEP * height <= chosen[0]):
            chosen.insert(0, height)
    return chosen


def fit_gamma(data: ByDuration, cutoffs: Floats, z: float, theory: Theory) -> Gamma:
    """`cutoffs` are by column, and infinite where no edge is felt. `z` need only be rough, and `theory` is
    that of the size."""
    samples, T = data.samples, 1 << data.octaves
    mean, error = samples.mean[:, 0], samples.error[:, 0]
    shown = samples.weights.sum(axis=0) >= LEAST_COUNT
    used = shown & (error > 0) & (error <= MAX_RELATIVE_ERROR * mean) & (REACH * cutoffs >= 2 * T)
    used &= T >= LEAST_DURATION
    points = Conditional(data.heights[shown], T[shown], mean[shown], error[shown], used[shown])
    if (count := len(np.unique(T[used]))) < ENOUGH_HEIGHTS - 1:
        return Gamma(points, doubt=_TOO_FEW.format(count))
    try:
        found = average(
            _points(data, used, cutoffs, z),
            series_for(theory.in_time() if theory.crossover else theory, None),
            Law(),
        )
    except FitError:
        return Gamma(points, doubt="these durations do not bound it")
    (value, total), response = np.divide(found.estimate(), z).tolist(), found.response()[:-1] / z
    # The fit takes the octaves to be independent. The rows show what their correlation adds.
    influence, alone = samples.influence[:, used, 0] @ response, response * (error / mean)[used]
    total = math.sqrt(total**2 + max(influence @ influence - alone @ alone, 0))
    doubts = {
        "the replicas are too few": not enough_replicas(samples)[used].all(),
        "no power of the duration describes the sizes": found.goodness[2] < POOR_Q,
        "this rule crosses over slowly, and it takes greater heights": T[used].max()
        < SETTLED * theory.crossover / 2,
    }
    doubt = next((text for text, applies in doubts.items() if applies), "")
    return Gamma(points, Linked(value, total, influence), doubt)


def _points(data: ByDuration, used: Flags, cutoffs: Floats, z: float) -> Points:
    """What the edge and the lattice may do is part of the covariance."""
    mean, error = data.samples.mean[used, 0], data.samples.error[used, 0]
    octaves, heights = data.octaves[used], data.heights[used]
    reach, whole = 2 ** (octaves / z), cutoffs[used] ** (1 / z)
    edge = EDGE * (reach / whole)[:, None] ** EDGE_POWERS
    # Where both kinds of correction meet, they are of the order of the first term at a reach of 1.
    own = EDGE * np.column_stack([whole, reach * whole]) ** -EDGE_POWERS[0]
    covariance = np.diag((error / mean) ** 2 + (NEAR_CUTOFF * (reach / whole) ** 3) ** 2) + edge @ edge.T
    covariance += np.equal.outer(heights, heights) * (own @ own.T)
    covariance += np.equal.outer(octaves, octaves) * (LATTICE / reach) ** 2
    groups = np.unique(octaves, return_inverse=True)[1]
    return Points(reach, np.ones(len(mean), np.int64), np.log(mean), np.eye(len(mean)), groups, covariance)

"""How numbers with errors become a verdict."""

import enum
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

# The chance that a true claim fails one test: that of three standard deviations.
FALSE_ALARM = 2 * special.ndtr(-3)


class Judgement(str, enum.Enum):
    CONFIRMED = "confirmed"
    UNDECIDED = "undecided"
    REFUTED = "refuted"

    def __and__(self, other: "Judgement") -> "Judgement":
        """Both parts of a claim must hold, so the worse outcome counts."""
        return max(self, other, key=list(Judgement).index)


@dataclass(frozen=True)
class Verdict:
    name: str  # for scripts
    claim: str
    outcome: Judgement
    evidence: str


def holds(condition: object) -> Judgement:
    """For what is computed exactly."""
    return Judgement.CONFIRMED if condition else Judgement.REFUTED


def limit(comparisons: int, replicas: float = math.inf) -> float:
    """How many errors the worst of so many comparisons may stray: 3 for one, from many replicas."""
    tail = FALSE_ALARM / 2 / max(comparisons, 1)
    return -float(special.ndtri(tail) if math.isinf(replicas) else special.stdtrit(replicas - 1, tail))


def equal(
    value: ArrayLike, error: ArrayLike, target: ArrayLike, resolution: float, replicas: float = math.inf
) -> Judgement:
    """Whether every value is its target. Agreement counts only if an offset of `resolution` would show."""
    offset, doubt = _compare(value, error, target, replicas)
    return _decide(
        refuted=np.abs(offset) > doubt, confirmed=(np.abs(offset) <= doubt) & (doubt <= resolution)
    )


def within(
    value: ArrayLike, error: ArrayLike, target: ArrayLike, margin: float, replicas: float = math.inf
) -> Judgement:
    """Whether every value is within `margin` of its target, and is itself known at least that well."""
    offset, doubt = _compare(value, error, target, replicas)
    return _decide(
        refuted=np.abs(offset) > margin + doubt, confirmed=(np.abs(offset) <= margin) & (doubt <= margin)
    )


def above(value: ArrayLike, error: ArrayLike, floor: ArrayLike, replicas: float = math.inf) -> Judgement:
    """Whether every value exceeds its floor."""
    offset, doubt = _compare(value, error, floor, replicas)
    return _decide(refuted=offset <= -doubt, confirmed=offset > doubt)


def _compare(
    value: ArrayLike, error: ArrayLike, target: ArrayLike, replicas: float
) -> tuple[np.ndarray, np.ndarray]:
    offset = np.subtract(value, target)
    return offset, limit(offset.size, replicas) * np.asarray(error)


def _decide(refuted: np.ndarray, confirmed: np.ndarray) -> Judgement:
    """A NaN makes both false, and so leaves the claim undecided, as does having nothing to compare."""
    if refuted.any():
        return Judgement.REFUTED
    return Judgement.CONFIRMED if confirmed.size and confirmed.all() else Judgement.UNDECIDED

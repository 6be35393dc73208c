"""Exponents from the same data, and the errors of their sums."""

import math
from dataclasses import dataclass
from itertools import combinations

from .measured import Floats


@dataclass(frozen=True, eq=False)
class Linked:
    """`influence` has each independent row's part in the statistical error. The rest of the error is its
    own."""

    value: float
    error: float
    influence: Floats | None = None


def combined_error(*terms: tuple[float, Linked]) -> float:
    """Of the sum of these multiples."""
    variance = sum((factor * one.error) ** 2 for factor, one in terms)
    for (a, one), (b, other) in combinations(terms, 2):
        ours, theirs = one.influence, other.influence
        if ours is not None and theirs is not None and len(ours) == len(theirs):
            variance += 2 * a * b * float(ours @ theirs)
    return math.sqrt(max(variance, 0))

"""When two measured numbers count as equal, as different, or as neither."""

from collections.abc import Sequence

from scipy import special

# The chance of so large a deviation, among all that were looked at, for numbers that are equal.
DIFFERENT_CHANCE, EQUAL_CHANCE = 0.001, 0.01


def are_equal(deviations: Sequence[float]) -> bool | None:
    """None if the worst is too large to pass, and too small to be sure of."""
    chance = len(deviations) * 2 * special.ndtr(-max(map(abs, deviations)))
    return False if chance < DIFFERENT_CHANCE else True if chance > EQUAL_CHANCE else None


def precision(difference: float, error: float) -> float:
    """What the true difference is within, with a confidence of 95% or more."""
    return abs(difference) + 2 * error

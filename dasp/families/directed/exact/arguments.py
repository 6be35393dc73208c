"""The checks that the exact functions share."""

import math
import operator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dasp.core.exceptions import InputError

from ..rule import Rule, RuleLike

Floats = NDArray[np.float64]

MAX_ROWS = 1 << 24
_MAX_PAIRS = 1 << 25


def whole(value: object, name: str, least: int, most: int, scope: str = "") -> int:
    """`value` as an int from `least` to `most`. `scope` says what the upper limit is for."""
    if isinstance(value, float | np.floating) and value.is_integer():
        value = int(value)
    try:
        number = operator.index(value)  # type: ignore[arg-type]
    except TypeError:
        raise InputError(f"{name} must be a whole number; got {value!r}") from None
    if number < least:
        raise InputError(f"{name} must be at least {least}; got {number}")
    if number > most:
        power = f" (2^{most.bit_length() - 1})" if most > 9999 and most.bit_count() == 1 else ""
        raise InputError(f"{name} is limited to {most}{power}{scope and ' '}{scope}; got {number}")
    return number


def papers_rule(rule: RuleLike, what: str) -> Rule:
    """The rule, for a quantity that is worked out only in the paper's family."""
    rule = Rule.of(rule)
    if not rule.in_papers_family:
        raise InputError(
            f"{what} is given only for the paper's family of rules (-K and --rule); not for {rule.label}"
        )
    return rule


def row_count(rows: int, most: int = MAX_ROWS, scope: str = "") -> int:
    return whole(rows, "the number of rows", 1, most, scope)


def row_index(t: int, most: int, scope: str = "") -> int:
    return whole(t, "the row t", 0, most, scope)


def columns(x: ArrayLike) -> NDArray[np.int64]:
    values = real_numbers(x, "a column x")
    if (values % 1).any():
        raise InputError(f"a column x must be a whole number; got {values[values % 1 != 0].flat[0]}")
    return np.clip(values, -(2.0**62), 2.0**62).astype(np.int64)


def column_pairs(x1: ArrayLike, x2: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    first, second = columns(x1), columns(x2)
    try:
        shape = np.broadcast_shapes(first.shape, second.shape)
    except ValueError:
        raise InputError(
            f"x1 and x2 do not broadcast: their shapes are {first.shape} and {second.shape}"
        ) from None
    whole(math.prod(shape), "the number of pairs of columns", 0, _MAX_PAIRS)
    return first, second


def real_numbers(x: ArrayLike, name: str) -> Floats:
    try:
        values = np.asarray(x)
        if values.dtype.kind in "iufO" and np.isfinite(values := values.astype(float)).all():
            return values
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a finite real number, or an array of them")

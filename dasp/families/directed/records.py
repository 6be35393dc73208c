"""One record for each avalanche, for measurements that dasp does not make itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dasp.core import streams
from dasp.core.exceptions import InputError
from dasp.core.parameters import check_height, chosen_seed, whole_number

from .engine.sampler import RECORD, WORK, new_sampler
from .rule import Rule, RuleLike

PIECE = 1 << 16


@dataclass(frozen=True)
class Origin:
    """All that fixes a sample of avalanches."""

    rule: Rule
    height: int
    seed: int
    count: int


class Records(np.ndarray):
    """A structured array that knows its `origin`. A part of it may be a biased selection, and has none."""

    origin: Origin | None = None

    def __getitem__(self, key: Any) -> Any:
        return self.view(np.ndarray)[key]

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return np.ndarray.view, (self.view(np.ndarray), Records), {"origin": self.origin}

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state)


def avalanches(
    rule: RuleLike, height: int, count: int, seed: int | None = None, kernel: str | None = None
) -> Records:
    """Independent avalanches of an infinitely wide stationary pile, each of which begins with a toppling.

    The result is a structured array with the fields `size`, `duration` (rows with a toppling), `peak_flux`
    (the most topplings in one row) and `reached_bottom`. One drive in K topples, so a mean over these is K
    times the mean per drive. Its attribute `origin` has the rule, the height and the seed, so
    `dasp.analysis.analyse` takes it as it is.

    With the same seed, a greater count gives the same avalanches and then more, and another height gives
    independent ones. `dasp sample` writes the same records to a file.
    """
    rule, seed = Rule.of(rule), chosen_seed(seed)
    parts = pieces(rule, height, count, seed, kernel)
    try:
        records = np.zeros(int(count), RECORD).view(Records)
    except (MemoryError, ValueError):
        raise InputError(
            f"{count:.3g} records do not fit in memory; `dasp sample` streams them to a file"
        ) from None
    for number, part in enumerate(parts):
        records[number * PIECE : (number + 1) * PIECE] = part
    records.origin = Origin(rule, int(height), seed, len(records))
    return records


def pieces(
    rule: RuleLike, height: int, count: int, seed: int | None = None, kernel: str | None = None
) -> Iterator[NDArray[np.void]]:
    """The records of `avalanches`, PIECE at a time. Bad input is refused at once."""
    rule, height, count = Rule.of(rule), whole_number(height, "height"), whole_number(count, "count")
    check_height(rule, height)
    if count < 0:
        raise InputError(f"count must be at least 0; got {count}")
    sampler = new_sampler(rule, height, streams.of_records(chosen_seed(seed), height), kernel)

    def piece(size: int) -> NDArray[np.void]:
        records = np.zeros(size, RECORD)
        sampler.records(records.view(np.uint8))
        while not sampler.advance(WORK):  # in between, Python can answer Ctrl-C
            pass
        return records

    return (piece(min(PIECE, count - done)) for done in range(0, count, PIECE))


def moments(sizes: ArrayLike, orders: ArrayLike = (1, 2, 3, 4)) -> NDArray[np.float64]:
    """The mean of s^n for each order, from sizes or records; one order gives one number.

    The powers are taken in floats. `sizes**4` in int64 overflows without a word from s = 55,109 on.
    """
    try:
        given, powers = np.asarray(sizes), np.asarray(orders, float)
        values = (given["size"] if given.dtype.names else given).astype(float).ravel()
    except (TypeError, ValueError):
        raise InputError(
            "moments takes sizes, or records with a field `size`, and orders as numbers"
        ) from None
    if not values.size:
        raise InputError("there are no sizes to take moments of")
    return np.array([np.mean(values**power) for power in powers.flat]).reshape(powers.shape)[()]

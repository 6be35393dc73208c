"""One record for each avalanche, for measurements that dasp does not make itself."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dasp.core import streams
from dasp.core.exceptions import InputError
from dasp.core.parameters import chosen_seed, whole_number
from dasp.core.records import PIECE, Origin, Records

from .engine.sampler import RECORD, WORK, new_sampler
from .limits import check_height
from .rule import Rule, RuleLike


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

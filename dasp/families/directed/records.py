"""Independent avalanches of an infinitely wide pile, one record each."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dasp import moved
from dasp.core import streams
from dasp.core.records import PIECE, Origin

from .engine.sampler import WORK, new_sampler
from .limits import RECORD, check_height


def pieces(origin: Origin, kernel: str | None = None) -> Iterator[NDArray[np.void]]:
    check_height(origin.rule, origin.height)
    sampler = new_sampler(origin.rule, origin.height, streams.of_records(origin.seed, origin.height), kernel)

    def piece(size: int) -> NDArray[np.void]:
        records = np.zeros(size, RECORD)
        sampler.records(records.view(np.uint8))
        while not sampler.advance(WORK):  # in between, Python can answer Ctrl-C
            pass
        return records

    return (piece(min(PIECE, origin.count - done)) for done in range(0, origin.count, PIECE))


__getattr__ = partial(moved.attribute, __name__)

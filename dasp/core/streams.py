"""A replica's random numbers.

Replica r has an MT19937 stream for each purpose, seeded by `SeedSequence(seed, spawn_key=(r, purpose))`. Its
numbers therefore depend on the seed, r and the parameters alone. Unfinished runs rely on that, so
a change to how words become heights or drives needs a new STREAM_VERSION, and the old one must stay. So does
one that makes hedged sums scatter far less. All versions draw a lattice alike. Version 2 adds the hedged
sums; 3 hedges to second order, and adds independent drives and other families.
"""

import numpy as np
from numpy.typing import NDArray

RAW_STREAM, FIRST_ORDER_STREAM, STREAM_VERSION = 1, 2, 3
HEIGHTS, DRIVES, WARM_UP, AVALANCHES, RECORDS, PILES = range(6)


def bit_generator(seed: int, replica: int, *purpose: int) -> np.random.MT19937:
    """Where each L is a pile of its own, the purpose is PILES and L."""
    return np.random.MT19937(np.random.SeedSequence(seed, spawn_key=(replica, *purpose)))


def generator(seed: int, replica: int, *purpose: int) -> NDArray[np.uint32]:
    return words_of(bit_generator(seed, replica, *purpose))


def words_of(stream: np.random.BitGenerator) -> NDArray[np.uint32]:
    """A stream as a kernel takes it and a file keeps it: 624 words and the position in them."""
    state = stream.state["state"]
    return np.append(state["key"], state["pos"]).astype(np.uint32)


def resume(stream: np.random.BitGenerator, words: NDArray[np.uint32]) -> None:
    """The inverse of `words_of`."""
    stream.state = {"bit_generator": "MT19937", "state": {"key": words[:-1], "pos": int(words[-1])}}


def of_records(seed: int, height: int) -> NDArray[np.uint32]:
    """The height stands in the replica's place, so that one seed gives independent samples at each height."""
    return generator(seed, height, RECORDS)


def checked(saved: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """A copy of a generator from a file. The kernel would read past one whose position is wrong."""
    if saved.shape != (625,) or saved[-1] > 624:
        raise ValueError("the generator is no state of MT19937")
    return saved.astype(np.uint32)


def warm_up_counts(seed: int, replica: int, drives: int, width: int) -> NDArray[np.int64]:
    """How many of the warm-up drives fall on each column."""
    if not drives:
        return np.zeros(width, np.int64)
    # RandomState's algorithms change far less than Generator's, but the rounding in this one has changed
    # between releases. So a paused replica's record keeps the counts, where its format allows.
    frozen = np.random.RandomState(bit_generator(seed, replica, WARM_UP))
    return frozen.multinomial(drives, np.full(width, 1 / width)).astype(np.int64)

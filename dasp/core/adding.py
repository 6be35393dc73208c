"""From the values of single avalanches to sums, for engines and readers that have no kernel to do it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .observable import BY_DURATION, DURATION, EARLY_PARTS, Observable
from .parameters import Parameters
from .sums import OCTAVES, ORDERS, SIZE_EDGES, Tally

Floats = NDArray[np.float64]
PIECE = 1 << 14  # values whose powers stay in the cache
LARGEST = 1e28  # beyond it, a sum of tenth powers could overflow

# The bins are quarter octaves, so the exponent and the next two bits of a double say which bin it is in.
_SHIFT = 50
_FLOORS = (np.arange(np.float64(2 * LARGEST).view(np.int64) >> _SHIFT) << _SHIFT).view(np.float64)
_BINS = np.searchsorted(SIZE_EDGES[:-1], _FLOORS, side="right") - 1


def add_to_histogram(histogram: NDArray[np.int64], values: Floats) -> None:
    """Values from 0 to LARGEST. The last bin takes all that are beyond it."""
    bits = values.view(np.int64) >> _SHIFT
    bits &= (1 << 63 - _SHIFT) - 1  # without the sign, which -0.0 has
    counts = np.bincount(bits)
    (filled,) = counts.nonzero()
    np.add.at(histogram, _BINS[filled], counts[filled])


def power_sums(values: Floats, starts: NDArray[np.int64], fractional: Sequence[float] = ()) -> Floats:
    """[stretch, order]: the sums of `powers` over the stretches that begin at `starts`."""
    return np.transpose([np.add.reduceat(power, starts) for power in powers(values, fractional)])


def powers(values: Floats, fractional: Sequence[float] = ()) -> Iterator[Floats]:
    """The whole ones from 1, and then the others. Each is overwritten by the next."""
    yield values
    yield (power := values * values)
    for _ in range(2, ORDERS):
        yield np.multiply(power, values, out=power)
    for order in fractional:
        yield np.power(values, order, out=power)


def sizes_by_duration(sizes: Floats, durations: Floats, rows: Any = 0, count: int = 1) -> Floats:
    """[row, octave, 2]: the avalanches and the sum of their sizes, with each in one of `count` `rows`.

    Durations under 1 and beyond the last octave are left out.
    """
    exponents = np.ascontiguousarray(durations, np.float64).view(np.int64) >> 52
    places = np.clip(exponents, 1022, 1023 + OCTAVES) + (rows * (OCTAVES + 2) - 1022)
    both = [np.bincount(places, weights, count * (OCTAVES + 2)) for weights in (None, sizes)]
    return np.stack(both, axis=-1, dtype=np.float64).reshape(count, -1, 2)[:, 1:-1]


class Adder:
    """Makes the `tally` of one chunk of one replica."""

    def __init__(self, parameters: Parameters, chunk: int) -> None:
        p = parameters
        self.tally: Tally = {one.name: np.zeros(one.shape, one.dtype) for one in p.family.sums(p)}
        self._observables = p.family.observables(p)
        self._early = [[p.chunks * n // part - chunk * n for part in EARLY_PARTS] for n in p.drives_by_height]

    def add_all(self, column: int, values: Floats, done: int = 0) -> None:
        """`add` for each observable, from values[observable, drive]; and the sizes by duration."""
        for observable, row in zip(self._observables, values, strict=True):
            self.add(observable, column, row, done)
            if observable.name == DURATION:
                self.tally[BY_DURATION][column] += sizes_by_duration(values[0], row)[0]

    def add(self, observable: Observable, column: int, values: Floats, done: int = 0) -> None:
        """The next values, from 0 to LARGEST, of the pile `heights[column]`, which has had `done` drives."""
        values = np.ascontiguousarray(values, np.float64)
        self.tally[observable.key("moments")][column] += power_sums(values, np.zeros(1, np.int64))[0]
        add_to_histogram(self.tally[observable.key("histogram")][column], values)
        for part, end in enumerate(self._early[column] if observable.early else ()):
            first = values[: max(end - done, 0)]
            self.tally[observable.key("early")][column, part] += len(first), first.sum()

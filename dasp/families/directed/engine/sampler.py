"""Setting up the kernel's sampler of independent avalanches, and reading its rows."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dasp import _kernel
from dasp.core import kernels

from ..limits import KEY_BITS, RECORD
from ..rule import Rule

WORK = 1 << 20  # the sites of a few milliseconds

# A site's key is its packed coordinates times this odd number. That is linear, so a neighbour's key is one
# addition away; and it spreads a cluster evenly over the top bits, which place it in a hash table.
_SCRAMBLE = 0x9E3779B97F4B
_LOW_BITS = 64 - KEY_BITS


def is_boxed(rule: Rule) -> bool:
    """Whether its avalanches fill enough of a box for an array to beat a list of sites."""
    return rule.dimension == 2 or (
        rule.dimension == 3 and not rule.is_stochastic and max(map(max, rule.points)) <= 2
    )


def new_sampler(
    rule: Rule, height: int, generator: NDArray[np.uint32], kernel: str | None
) -> _kernel.Sampler:
    boxed = is_boxed(rule)
    bits = 32 if boxed else KEY_BITS // (rule.dimension - 1)
    offsets = [sum(x << bits * axis for axis, x in enumerate(point)) for point in rule.points]
    if not boxed:
        offsets = [offset * _SCRAMBLE % 2**KEY_BITS << _LOW_BITS for offset in offsets]
    factor = math.gcd(*rule.weights) if rule.is_stochastic else 1
    weights = [weight // factor for weight in rule.weights]
    return _kernel.Sampler(
        weights, offsets, rule.threshold or 0, boxed, height, generator, kernels.choose(kernel)
    )


def traces(
    rule: Rule, height: int, generator: NDArray[np.uint32], kernel: str | None = None, skip: int = 0
) -> Iterator[list[tuple[NDArray[np.int64], NDArray[np.uint16]]]]:
    """Avalanches without end. Each is its rows: the sites that toppled, [n, dimension - 1], and how often.

    The driven site is the origin, and a grain moves by one of `rule.points`. The first `skip` avalanches
    are passed over, at the kernel's speed.
    """
    sampler = new_sampler(rule, height, generator, kernel)
    if skip:
        sampler.records(np.zeros(skip, RECORD).view(np.uint8))
        while not sampler.advance(WORK):
            pass
    while True:
        sampler.records(np.zeros(1, RECORD).view(np.uint8))
        rows: list[tuple[NDArray[np.int64], NDArray[np.uint16]]] = []
        while not sampler.advance(0):
            keys, times = sampler.last_row()
            if len(keys):
                rows.append((_sites(rule, keys, len(rows)), times))
        yield rows


def _sites(rule: Rule, keys: NDArray[np.uint64], row: int) -> NDArray[np.int64]:
    if is_boxed(rule):
        return keys.view(np.uint32).reshape(-1, 2)[:, : rule.dimension - 1].astype(np.int64)
    # Coordinates outgrow their bits, but not their distances from the mean drift.
    bits = KEY_BITS // (rule.dimension - 1)
    corner = np.rint(row * np.average(rule.points, axis=0, weights=rule.weights)).astype(int) - 2 ** (
        bits - 1
    )
    start = sum(int(x) << bits * axis for axis, x in enumerate(corner)) % 2**KEY_BITS
    packed = (keys >> np.uint64(_LOW_BITS)) * np.uint64(pow(_SCRAMBLE, -1, 2**KEY_BITS)) - np.uint64(start)
    shifts = bits * np.arange(rule.dimension - 1, dtype=np.uint64)
    return (packed[:, None] >> shifts & np.uint64(2**bits - 1)).astype(np.int64) + corner

"""Finding avalanches of a chosen size in the stationary state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import dasp
from dasp.errors import InputError
from dasp.model.parameters import check_shape
from dasp.model.rule import Rule

TOLERANCE = 0.02
MAX_SITES = 1 << 24
MAX_SIZES = 16
# The search is bounded by work and not by the clock, so that a seed gives the same picture anywhere.
_BATCH = 50_000
_MAX_BATCHES = 60
_MAX_SITES_SEARCHED = 1 << 27


@dataclass(frozen=True)
class Avalanche:
    rule: Rule
    column: int  # the driven site
    toppled: NDArray[np.bool_]  # [L, M]
    heights: NDArray[np.uint8]  # [L, M], afterwards

    @property
    def size(self) -> int:
        return int(self.toppled.sum())


def find_avalanches(rule: Rule, sizes: Sequence[int], height: int, width: int, seed: int) -> list[Avalanche]:
    """For each size, the first avalanche within TOLERANCE of it among random drives of random lattices."""
    _check(rule, sizes, height, width, seed)
    random = np.random.default_rng([seed, *rule.weights])
    found: dict[int, Avalanche] = {}
    batches = min(_MAX_BATCHES, _MAX_SITES_SEARCHED // (height * width))
    largest = 0
    for _ in range(batches):
        start = random.integers(rule.K, size=(height, width), dtype=np.uint8)
        columns = random.integers(width, size=_BATCH)
        seen = dasp.Lattice(start, rule=rule).drive(columns).astype(np.int64)
        largest = max(largest, int(seen.max()))
        for index, size in enumerate(sizes):
            hits = np.flatnonzero(np.abs(seen - size) <= TOLERANCE * size)
            if index not in found and len(hits):
                pile, column = dasp.Lattice(start, rule=rule), int(columns[hits[0]])
                pile.drive(columns[: hits[0]])
                found[index] = Avalanche(rule, column, pile.trace(column), pile.heights)
                seen[hits[0]] = 0  # a size that is asked for twice gets two avalanches
        if len(found) == len(sizes):
            return [found[index] for index in range(len(sizes))]
    size = next(size for index, size in enumerate(sizes) if index not in found)
    raise InputError(
        f"no avalanche of size near {size} came in {batches * _BATCH:,} drives with {rule.label}, "
        f"L={height}, M={width} (the largest was {largest}); choose "
        + ("a smaller size or a greater height" if size > largest / 2 else "another size or seed")
    )


def _check(rule: Rule, sizes: Sequence[int], height: int, width: int, seed: int) -> None:
    check_shape(rule, height, width)
    if height * width > MAX_SITES:
        raise InputError(f"L={height}, M={width} is too large to draw; L·M can be at most {MAX_SITES} (2^24)")
    if seed < 0:
        raise InputError(f"the seed must be at least 0; got {seed}")
    if not 1 <= len(sizes) <= MAX_SIZES:
        raise InputError(f"give from 1 to {MAX_SIZES} sizes; got {len(sizes)}")
    if min(sizes) < 1:
        raise InputError(f"a size must be at least 1; got {min(sizes)}")
    cone = int(np.minimum(1 + (len(rule) - 1) * np.arange(height), width).sum())
    if max(sizes) > cone:
        raise InputError(
            f"size {max(sizes)} cannot be reached: with {rule.label}, L={height}, M={width} the whole light "
            f"cone has {cone} sites; choose a smaller size or a greater height"
        )

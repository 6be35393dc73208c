"""Finding avalanches of a chosen size in the stationary state."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import dasp
from dasp.core import streams
from dasp.core.exceptions import InputError

from ..engine.sampler import traces
from ..limits import check_height, check_shape
from ..rule import Rule

TOLERANCE = 0.02
MAX_SITES = 1 << 24
MAX_SIZES = 16
# The search is bounded by work and not by the clock, so that a seed gives the same picture anywhere.
_BATCH = 50_000
_MAX_BATCHES = 60
_MAX_SITES_SEARCHED = 1 << 27
MAX_TRACED_HEIGHT = 2048
_MAX_SAMPLED = 1 << 21
_LONG_AVALANCHES = 32  # from which typical ones are chosen


@dataclass(frozen=True)
class Avalanche:
    rule: Rule
    column: int  # the driven site
    toppled: NDArray[np.bool_]  # [L, M]
    heights: NDArray[np.uint8]  # [L, M], afterwards

    @property
    def size(self) -> int:
        return int(self.toppled.sum())


@dataclass(frozen=True)
class Trace:
    """An avalanche of an infinitely wide pile: one entry for each site that toppled."""

    rows: NDArray[np.int64]
    sites: NDArray[np.int64]  # [n, dimension - 1], with the driven site at the origin
    topplings: NDArray[np.int64]

    @property
    def size(self) -> int:
        return int(self.topplings.sum())


def find_traces(rule: Rule, sizes: Sequence[int], height: int, seed: int) -> list[Trace]:
    """For each size, the first within TOLERANCE of it among the avalanches of `dasp.avalanches`."""
    _check_sizes(sizes)
    for records in _longer_samples(rule, height, seed):
        chosen: list[int] = []
        for size in sizes:
            hits = np.setdiff1d(np.flatnonzero(np.abs(records["size"] - size) <= TOLERANCE * size), chosen)
            if not len(hits):
                break
            chosen.append(int(hits[0]))
        else:
            return [_trace(rule, height, seed, index) for index in chosen]
    where = f"{len(records):,} avalanches with {rule.label}, L={height}"
    raise _not_found(size, where, int(records["size"].max()))


def typical_traces(rule: Rule, quantiles: Sequence[float], height: int, seed: int) -> list[Trace]:
    """Those at the `quantiles` of size, among the first avalanches that get half way down."""
    for records in _longer_samples(rule, height, seed):
        long = np.flatnonzero(2 * records["duration"] >= height)[:_LONG_AVALANCHES]
        if len(long) == _LONG_AVALANCHES:
            break
    ranked = long[np.argsort(records["size"][long], kind="stable")]
    return [_trace(rule, height, seed, ranked[int(quantile * len(ranked))]) for quantile in quantiles]


def _longer_samples(rule: Rule, height: int, seed: int) -> Iterator[NDArray[np.void]]:
    """Each begins with the one before."""
    if height > MAX_TRACED_HEIGHT:
        raise InputError(f"L={height} is too large to draw; for {rule.label} the most is {MAX_TRACED_HEIGHT}")
    check_height(rule, height)
    most = min(_MAX_SAMPLED, _MAX_SITES_SEARCHED // height)
    return (dasp.avalanches(rule, height, most >> fewer, seed) for fewer in (8, 6, 4, 2, 0))


def _trace(rule: Rule, height: int, seed: int, index: int) -> Trace:
    generator = streams.of_records(seed, height)
    sites, topplings = zip(*next(traces(rule, height, generator, skip=index)), strict=True)
    rows = np.repeat(np.arange(len(sites)), list(map(len, sites)))
    return Trace(rows, np.concatenate(sites), np.concatenate(topplings).astype(np.int64))


def find_avalanches(rule: Rule, sizes: Sequence[int], height: int, width: int, seed: int) -> list[Avalanche]:
    """For each size, the first avalanche within TOLERANCE of it among random drives of random lattices."""
    _check(rule, sizes, height, width, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dasp.WrapWarning)  # a picture shows a wrap for what it is
        return _search(rule, sizes, height, width, seed)


def _search(rule: Rule, sizes: Sequence[int], height: int, width: int, seed: int) -> list[Avalanche]:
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
    raise _not_found(size, f"{batches * _BATCH:,} drives with {rule.label}, L={height}, M={width}", largest)


def _not_found(size: int, where: str, largest: int) -> InputError:
    return InputError(
        f"no avalanche of size near {size} came in {where} (the largest was {largest}); choose "
        + ("a smaller size or a greater height" if size > largest / 2 else "another size or seed")
    )


def _check_sizes(sizes: Sequence[int]) -> None:
    if not 1 <= len(sizes) <= MAX_SIZES:
        raise InputError(f"give from 1 to {MAX_SIZES} sizes; got {len(sizes)}")
    if min(sizes) < 1:
        raise InputError(f"a size must be at least 1; got {min(sizes)}")


def _check(rule: Rule, sizes: Sequence[int], height: int, width: int, seed: int) -> None:
    check_shape(rule, height, width)
    if height * width > MAX_SITES:
        raise InputError(f"L={height}, M={width} is too large to draw; L·M can be at most {MAX_SITES} (2^24)")
    if seed < 0:
        raise InputError(f"the seed must be at least 0; got {seed}")
    _check_sizes(sizes)
    cone = int(np.minimum(1 + (len(rule) - 1) * np.arange(height), width).sum())
    if max(sizes) > cone:
        raise InputError(
            f"size {max(sizes)} cannot be reached: with {rule.label}, L={height}, M={width} the whole light "
            f"cone has {cone} sites; choose a smaller size or a greater height"
        )

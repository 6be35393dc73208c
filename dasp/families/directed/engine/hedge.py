"""The table behind the hedge's controls. docs/hedging.md derives them."""

import functools

import numpy as np
from numpy.typing import NDArray

from dasp import _kernel
from dasp.core.parameters import MAX_HEIGHT, Parameters
from dasp.core.streams import FIRST_ORDER_STREAM
from dasp.core.sums import HEDGED_ORDERS

from ..defaults import safe_width
from ..rule import Rule
from .sampler import is_boxed
from .wander import has_girth, metric, wander_of

REACH = 16  # standard deviations of the flux at the bottom; any greater flux is looked up as this one
# How many of the surprises of values.c are hedged.
FIRST_ORDER, SECOND_ORDER, WITH_GIRTH = 2, 4, 8
OCTAVES = [1 << k for k in range(MAX_HEIGHT.bit_length())]


def for_chunk(parameters: Parameters, stream_version: int) -> _kernel.Hedge:
    """A batch's avalanches pass each stage together. The direct engine keeps the sums of every stage."""
    p, kept = parameters, surprises(parameters, stream_version)
    table = values(p.rule, p.height, kept)
    return _kernel.Hedge(
        table,
        levels(p.rule, p.height),
        np.array(p.heights, np.uint32),
        np.array(steps(p, stream_version), np.uint32),
        p.rule.K,
        p.rule.is_stochastic,
        metric(p.rule) if kept == WITH_GIRTH else (0, 0, 0),
        len(table) if p.engine == "direct" else 1,
    )


def surprises(parameters: Parameters, stream_version: int) -> int:
    """An older run keeps to its order, or its first replicas would hold nearly all of its scatter.

    The girth's surprise needs the sites of a row to be distinct, and so a cylinder that none can wrap.
    """
    p = parameters
    if stream_version <= FIRST_ORDER_STREAM:
        return FIRST_ORDER
    readable = is_boxed(p.rule) if p.engine == "direct" else p.width >= safe_width(p.rule, p.height)
    return WITH_GIRTH if readable and has_girth(p.rule) else SECOND_ORDER


def steps(parameters: Parameters, stream_version: int) -> list[int]:
    """The rows of a step, in each octave of rows. benchmarks/balance.py measures the balance."""
    p = parameters
    if p.engine == "direct":
        return [1 if stream_version <= FIRST_ORDER_STREAM else _within(t // 32, 1, 32) for t in OCTAVES]
    if p.independent:
        return [min(t, _within(t // 128, 2, _within(t // 1024, 16, 256))) for t in OCTAVES]
    # A lattice sweeps four rows at the price of one. Short steps pay while few avalanches share sites.
    fineness = 1 << (_within(640 * p.width // (p.chunks * p.chunk_size), 16, 128).bit_length() - 1)
    return [min(t, _within(t // fineness, 4, _within(t // fineness // 8, 16, 256))) for t in OCTAVES]


def _within(value: int, least: int, most: int) -> int:
    return max(least, min(value, most))


@functools.lru_cache(maxsize=1)
def levels(rule: Rule, height: int) -> NDArray[np.float64]:
    """A Level of kernel.h for each bin of the flux. That of 0 only keeps it from dividing by 0."""
    wander, found, flux = wander_of(rule), [(0.0, 0.0, 1.0, 0.0, 0.0, 0.0)], 0.0
    while len(found) <= REACH or flux * flux < REACH**2 * found[-1][1] * height:
        flux = _kernel.middle_of_bin(len(found))
        found.append((flux, *wander(flux)))
    return np.array(found)


@functools.lru_cache(maxsize=1)
def values(rule: Rule, height: int, kept: int = WITH_GIRTH) -> NDArray[np.float64]:
    """[bin of the rows left, bin of the flux, k, surprise]: what it is worth, as values.c lists."""
    given = levels(rule, height)
    table = np.empty((_kernel.bin_number(height) + 3, len(given), HEDGED_ORDERS, WITH_GIRTH))
    _kernel.fill_table(table, given)
    table[..., kept:] = 0
    return table

"""The table behind the hedge's controls. docs/hedging.md derives them."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from .. import _kernel
from ..model.parameters import Parameters
from ..model.rule import Rule
from ..model.tally import HEDGED_ORDERS

REACH = 16  # standard deviations of the flux at the bottom; any greater flux is looked up as this one


def new_hedge(parameters: Parameters) -> _kernel.Hedge:
    """For one chunk."""
    p = parameters
    return _kernel.Hedge(values(p.rule, p.height), np.array(p.heights, np.uint32), fineness(p))


def fineness(parameters: Parameters) -> int:
    """The steps in an octave of rows. Short ones pay only while few avalanches cross the same sites."""
    p = parameters
    wanted = 640 * p.width // (p.chunks * p.chunk_size)
    return 1 << (min(max(wanted, 16), 128).bit_length() - 1)


@functools.lru_cache(maxsize=1)
def values(rule: Rule, height: int) -> NDArray[np.float64]:
    """[bin of the rows left, bin of the flux, k]: the slope of m_(k+1) / (k+1)!, and m_k / k!."""
    # Each of an avalanche's two edges walks as a grain does. Whole numbers, so that only the division rounds.
    first, second = (sum(weight * j**power for j, weight in enumerate(rule.weights)) for power in (1, 2))
    top, bottom = 2 * (rule.K * second - first**2), rule.K**2
    bins = _kernel.bin_number(REACH * math.isqrt(top * height // bottom + 1)) + 1
    table = np.empty((_kernel.bin_number(height) + 2, bins, HEDGED_ORDERS, 2))
    _kernel.fill_table(table, top / bottom)
    return table

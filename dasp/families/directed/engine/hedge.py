"""The table behind the hedge's controls. docs/hedging.md derives them."""

import functools

import numpy as np
from numpy.typing import NDArray

from dasp import _kernel
from dasp.core.parameters import Parameters
from dasp.core.sums import HEDGED_ORDERS

from ..rule import Rule
from .wander import flux_variance

REACH = 16  # standard deviations of the flux at the bottom; any greater flux is looked up as this one


def for_lattice(parameters: Parameters) -> _kernel.Hedge:
    """For one chunk, whose avalanches pass each stage together."""
    p = parameters
    return _kernel.Hedge(values(p.rule, p.height), np.array(p.heights, np.uint32), fineness(p), 1)


def for_direct(parameters: Parameters) -> _kernel.Hedge:
    """For one chunk, whose avalanches come one by one. Its stages are the table's bins of rows."""
    table = values(parameters.rule, parameters.height)
    return _kernel.Hedge(table, np.array(parameters.heights, np.uint32), 0, len(table))


def fineness(parameters: Parameters) -> int:
    """The steps in an octave of rows. Short ones pay only while few avalanches cross the same sites."""
    p = parameters
    wanted = 640 * p.width // (p.chunks * p.chunk_size)
    return 1 << (min(max(wanted, 16), 128).bit_length() - 1)


@functools.lru_cache(maxsize=1)
def values(rule: Rule, height: int) -> NDArray[np.float64]:
    """[bin of the rows left, bin of the flux, k]: the slope of m_(k+1) / (k+1)!, and m_k / k!."""
    variance, variances, flux = flux_variance(rule), [0.0], 0.0
    while len(variances) <= REACH or flux * flux < REACH**2 * variances[-1] * height:
        flux = _kernel.middle_of_bin(len(variances))
        variances.append(variance(flux))
    table = np.empty((_kernel.bin_number(height) + 2, len(variances), HEDGED_ORDERS, 2))
    _kernel.fill_table(table, np.array(variances))
    return table

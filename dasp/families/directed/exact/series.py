"""Power series, as arrays of coefficients."""

import numpy as np
from numpy.fft import irfft, rfft

from .arguments import Floats

_FEW = 16  # so many terms cost less one by one than by a doubling


def reciprocal(series: Floats) -> Floats:
    """As many terms of 1/series as it has, by Newton's iteration: each round of FFTs doubles the terms."""
    inverse = np.empty(len(series))
    inverse[0] = 1 / series[0]
    known = 1
    while known < len(series):
        if known < _FEW or len(series) - known <= _FEW:
            inverse[known] = -inverse[0] * (series[known:0:-1] * inverse[:known]).sum()
            known += 1
            continue
        size = 2 * known
        spectrum = rfft(inverse[:known], size)
        # series · inverse = 1 + z^known · excess. The cyclic product spoils only the terms below `known`.
        excess = irfft(rfft(series[:size], size) * spectrum, size)[known:]
        new = min(known, len(series) - known)
        inverse[known : known + new] = -irfft(rfft(excess[:new], size) * spectrum, size)[:new]
        known += new
    return inverse


def power(series: Floats, exponent: float) -> Floats:
    """A short series to a real power, by J. C. P. Miller's recurrence."""
    result = np.empty(len(series))
    result[0] = series[0] ** exponent
    for n in range(1, len(series)):
        j = np.arange(1, n + 1)
        result[n] = (((exponent + 1) * j - n) * series[j] * result[n - j]).sum() / (n * series[0])
    return result

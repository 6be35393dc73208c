"""The definition of the hedged sums, one avalanche and one step at a time, as docs/hedging.md has it."""

import bisect
from math import factorial

import numpy as np

STARTS = [*range(16), *((16 + part) << shift for shift in range(26) for part in range(16))]


def bin_of(number):
    return bisect.bisect_right(STARTS, number) - 1


def steps(height, fineness):
    """Each step's first row and end, and the middle of its stage. With no fineness, every row is a step."""
    row = 1
    while row < height:
        octave = 2 ** (row.bit_length() - 1)
        share = fineness and octave // fineness
        rows = max(min(share, 16), min(octave, 4), min(share // 8, 256)) if fineness else 1
        stage = max(rows, octave // 16)
        first = row // stage * stage
        yield row, min(row + rows, height), (first + min(first + stage, height) - 1) / 2
        row += rows


def slopes(table, left, flux, Y, n):
    """∂V/∂Φ and ∂V/∂Y, for V = Σ C(n, k) Y^(n-k) m_k(Φ, left)."""
    time, column = bin_of(left), min(bin_of(flux), table.shape[1] - 1)
    later = (left - STARTS[time]) / (STARTS[time + 1] - STARTS[time])
    pairs = (1 - later) * table[time, column] + later * table[time + 1, column]
    return factorial(n) * sum(Y**a / factorial(a) * pairs[n - 1 - a] for a in range(n))


def hedged(flux, chance, table, fineness, height, n):
    """Hedged s^n of one drive in the top `height` rows. flux[t] is its flux; it topples with this chance."""
    size = np.cumsum(flux)
    control = slopes(table, height, 0, 0, n)[0] * (flux[0] - chance)
    for first, end, middle in steps(len(flux), fineness):
        if end > height or not flux[first - 1]:
            break
        Y, next_Y = (size[row - 1] + (middle - row) * flux[row - 1] for row in (first, end))
        surprises = flux[end - 1] - flux[first - 1], next_Y - Y
        control += slopes(table, height - middle, flux[first - 1], Y, n) @ surprises
    return float(size[height - 1]) ** n - control

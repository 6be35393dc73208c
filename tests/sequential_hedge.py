"""The definition of the hedged sums, one avalanche and one step at a time, as docs/hedging.md has it."""

import bisect
from collections import Counter
from math import factorial
from typing import NamedTuple

import numpy as np

STARTS = [*range(16), *((16 + part) << shift for shift in range(26) for part in range(16))]


class Row(NamedTuple):
    flux: int = 0
    variance: float = 0  # of the flux, given the grains that reached the row
    girth: float = 0


def variance_of(grains, K):
    return sum(count % K * (K - count % K) for count in grains) / K**2


def girth_of(toppled, rule):
    """Over all pairs of topplings, their squared distance. `toppled` has a site for each, in any frame."""
    if not len(toppled):
        return 0
    sites = np.reshape(toppled, (len(toppled), -1)).astype(float)
    apart, metric = sites - sites.mean(axis=0), np.linalg.inv(np.array(rule.covariance, float))
    return len(sites) * (apart @ metric * apart).sum() / (rule.dimension - 1)


def rows_of(cluster, rule, height, width=1 << 40):
    """Of a deterministic rule on a line or a cylinder, from the columns that toppled in each row."""
    rows, above = [], []
    for toppled in [*cluster, []][:height] if cluster else []:
        grains = Counter(
            (x + j) % width for x in above for j in range(len(rule)) for _ in range(rule.weights[j])
        )
        unrolled = [(x - toppled[0] + width // 2) % width for x in toppled]
        rows.append(Row(len(toppled), variance_of(grains.values(), rule.K), girth_of(unrolled, rule)))
        above = toppled
    return rows + [Row()] * (height - len(rows))


def bin_of(number):
    return bisect.bisect_right(STARTS, number) - 1


def steps(height, lengths):
    """Each step's first row and end, and the middle of its stage. `lengths` has one for each octave."""
    row = 1
    while row < height:
        octave = row.bit_length() - 1
        stage = max(lengths[octave], 2**octave // 16)
        first = row // stage * stage
        yield row, min(row + lengths[octave], height), (first + min(first + stage, height) - 1) / 2
        row += lengths[octave]


def surprises(rows, rule, levels, lengths):
    """For each step: its end, the middle of its stage, the bin of its flux, Y, and what has mean zero."""
    size = np.cumsum([row.flux for row in rows]).tolist()
    for first, end, middle in steps(len(rows), lengths):
        (flux, _, girth), after = rows[first - 1], rows[end - 1]
        if not flux:
            return
        column = min(bin_of(flux), len(levels) - 1)
        centre, variance, typical, power, _, _ = levels[column]
        off, ahead, d_flux = flux - centre, middle - first, after.flux - flux
        Y = size[first - 1] + ahead * flux
        d_Y = size[end - 1] + (middle - end) * after.flux - Y
        d_square = d_flux**2 - sum(row.variance for row in rows[first:end])

        fallen = sum(row.flux for row in rows[first - 1 : end - 1])
        d_girth = after.girth - girth - fallen * (after.flux - rule.is_stochastic / rule.K)
        usual = typical * flux**4
        scale = 0.6 * usual + 0.4 * girth + typical * (3 * variance * (end - first)) ** 2
        by_flux = power * d_flux / flux + power * (power - 1) / 2 * d_square / flux**2
        excess, d_excess = (girth - usual) / scale, usual * (d_girth - girth * by_flux) / scale**2
        plain = d_flux, d_Y, d_square + 2 * off * d_flux, ahead * d_flux, off * d_Y + ahead * d_square
        yield end, middle, column, Y, np.array([*plain, d_excess, excess * d_flux, excess * d_square])


def worth(table, left, column, Y, n):
    """Of each surprise, for V = Σ C(n, k) Y^(n-k) m_k(Φ, left). A parabola joins three rows of the table."""
    times = range(bin_of(left), bin_of(left) + 3)
    shares = [np.prod([(left - STARTS[u]) / (STARTS[t] - STARTS[u]) for u in times if u != t]) for t in times]
    terms = sum(share * table[t, column] for share, t in zip(shares, times, strict=True))
    return factorial(n) * sum(Y**a / factorial(a) * terms[n - 1 - a] for a in range(n))


def hedged(rows, rule, table, levels, lengths, heights, orders):
    """Hedged s^n of one drive, [height, order], in the top `heights` of its rows."""
    found = list(surprises(rows, rule, levels, lengths))

    def one(height, n):
        control = worth(table, height, 0, 0, n)[0] * (rows[0].flux - 1 / rule.K)
        for end, middle, column, Y, luck in found:
            if end <= height:
                control += worth(table, height - middle, column, Y, n) @ luck
        return float(sum(row.flux for row in rows[:height])) ** n - control

    return np.array([[one(height, n) for n in orders] for height in heights])


def wander(rows, lengths):
    """Over all steps, the squared changes of the flux; and the variances of its rows."""
    squares = sum(
        (rows[end - 1].flux - rows[first - 1].flux) ** 2 for first, end, _ in steps(len(rows), lengths)
    )
    return np.array([squares, sum(row.variance for row in rows)])

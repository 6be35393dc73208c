"""The exact results against the kernel, on independent avalanches: no two share a site of one lattice."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import binom

from dasp import Lattice, Rule, exact

HEIGHT, AVALANCHES, PER_LATTICE = 12, 20_000, 50
RULES = ["2", "3", "4", "1,2,1", "2,2", "1,3", "3,1,2", "1,1,2,4"]
FALSE_ALARM = 1e-5  # of one comparison, however many cells it has


def primed(rule, height, cones, random):
    """A stationary lattice whose top sites all topple, and columns whose light cones do not meet."""
    span = height * (len(rule) - 1) + 1
    heights = random.integers(rule.K, size=(height, cones * span), dtype=np.uint8)
    heights[0] = rule.K - 1
    return Lattice(heights, rule), span * np.arange(cones) + (height - 1) * rule.centre


@cache
def traces(rule):
    """The columns x of the bottom row's light cone, and who toppled, [avalanche, t, x]."""
    rule, random, toppled = Rule.of(rule), np.random.default_rng(0), []
    x = exact.light_cone(rule, HEIGHT - 1)
    for _ in range(AVALANCHES // PER_LATTICE):
        pile, columns = primed(rule, HEIGHT, PER_LATTICE, random)
        toppled += [pile.trace(column)[:, column + x] for column in columns]
    return x, np.array(toppled)


def agrees(counts, probabilities):
    tail = np.minimum(
        binom.cdf(counts, AVALANCHES, probabilities), binom.sf(counts - 1, AVALANCHES, probabilities)
    )
    return 2 * tail.min() * tail.size > FALSE_ALARM


def deviation(samples, mean):
    return abs(samples.mean(axis=0) - mean) / samples.std(axis=0) * np.sqrt(len(samples))


@pytest.mark.parametrize("rule", RULES)
def test_g2(rule):
    x, toppled = traces(rule)
    assert agrees(toppled.sum(axis=0), np.array([exact.g2(rule, x, t) for t in range(HEIGHT)]))
    assert not agrees(toppled[:, -1].sum(axis=0), exact.g2(rule, x + 1, HEIGHT - 1))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("t", [2, 5, HEIGHT - 1])
def test_g3(rule, t):
    x, toppled = traces(rule)
    row = toppled[:, t].astype(float)
    assert agrees(row.T @ row, exact.g3(rule, x[:, None], x, t))
    single = exact.g2(rule, x, t)
    uncorrelated = np.outer(single, single) + np.diag(single - single**2)
    assert not agrees(row.T @ row, uncorrelated)


@pytest.mark.parametrize("rule", RULES)
def test_flux_squared(rule):
    squares = traces(rule)[1].sum(axis=2)[:, 1:] ** 2
    expected = exact.flux_squared(rule, HEIGHT)
    assert deviation(squares, expected[1:]).max() < 4.5
    assert deviation(squares, expected[:-1]).max() > 10


@pytest.mark.parametrize("rule", ["2", "2,2", "1,3"])
def test_survival(rule):
    alive = traces(rule)[1].any(axis=2).sum(axis=0)
    expected = exact.survival(rule, HEIGHT + 1)
    assert agrees(alive, expected[:-1].clip(max=1))
    assert not agrees(alive, expected[1:])


@pytest.mark.parametrize("rule", ["2", "3", "1,15", "3,1,2", "16"])
def test_moments_through_the_tuned_kernel(rule):
    rule, random, height = Rule.of(rule), np.random.default_rng(0), 8 if rule == "16" else 16
    piles = (primed(rule, height, 2000, random) for _ in range(50))
    sizes = np.concatenate([pile.drive(columns) for pile, columns in piles]).astype(float)
    for order in 1, 2, 3:
        assert deviation(sizes**order, rule.K * exact.moment(rule, height, order)) < 4.5
    assert deviation(sizes**2, rule.K * exact.moment(rule, height - 1, 2)) > 4.5

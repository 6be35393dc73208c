"""The exact results against the definition: the sequential simulator, run on every state of a small pile."""

import itertools
from collections import Counter
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sequential
from pytest import approx

from dasp import Rule, exact
from dasp.exact import rational

PILES = [
    ("2", 5), ("3", 3), ("4", 2), ("1,2", 4), ("2,2", 3), ("3,1", 3), ("1,15", 2), ("1,2,1", 3), ("2,1,1", 3),
    ("1,3,1,2", 2), ("5", 2), ("3", 1), ("16", 1),
]  # fmt: skip
pytestmark = pytest.mark.parametrize(("rule", "height"), PILES)


@cache
def clusters(rule, height):
    """Each cluster from column 0, as a set of (x, t), and its probability if that column topples."""
    rule = Rule.of(rule)
    width = 2 * height * len(rule)
    cone = [(x, t) for t in range(1, height) for x in range(t * rule.offsets[0], t * rule.offsets[-1] + 1)]
    counts = Counter()
    for state in itertools.product(range(rule.K), repeat=len(cone)):
        heights = [[rule.K - 1] * width for _ in range(height)]
        for (x, t), value in zip(cone, state, strict=True):
            heights[t][x] = value
        counts[tuple(map(frozenset, sequential.drive(heights, rule.weights, 0)))] += 1
    return {
        frozenset((x if 2 * x < width else x - width, t) for t, row in enumerate(rows) for x in row):
        Fraction(count, rule.K ** len(cone))
        for rows, count in counts.items()
    }  # fmt: skip


def test_size_distribution_and_moments(rule, height):
    K = Rule.of(rule).K
    expected = Counter({0: 1 - Fraction(1, K)})
    for cluster, p in clusters(rule, height).items():
        expected[len(cluster)] += p / K
    assert exact.size_distribution(rule, height) == expected
    for order in range(11):
        moment = sum(p * size**order for size, p in expected.items())
        assert rational.moment(rule, height, order) == moment
        assert exact.moment(rule, height, order) == approx(float(moment), rel=1e-13)


def test_g2_and_g3(rule, height):
    for t in range(height):
        cone = exact.light_cone(rule, t)
        x = np.arange(cone[0] - 1, cone[-1] + 2)
        both = sum(
            p * np.outer(*[[int((column, t) in cluster) for column in x]] * 2).astype(object)
            for cluster, p in clusters(rule, height).items()
        )
        assert np.array_equal(x[both.diagonal() > 0], cone)
        assert np.array_equal(rational.g2(rule, x, t), both.diagonal())
        assert np.array_equal(rational.g3(rule, x[:, None], x, t), both)
        np.testing.assert_allclose(exact.g2(rule, x, t), both.diagonal().astype(float), rtol=1e-14)
        np.testing.assert_allclose(exact.g3(rule, x[:, None], x, t), both.astype(float), rtol=1e-14)


def test_flux_squared_and_survival(rule, height):
    squared, alive = [0] * height, [0] * height
    for cluster, p in clusters(rule, height).items():
        for t, flux in Counter(t for _, t in cluster).items():
            squared[t] += p * flux**2
            alive[t] += p
    assert rational.flux_squared(rule, height) == squared
    assert exact.flux_squared(rule, height) == approx(np.array(squared, float), rel=1e-14)
    if len(Rule.of(rule)) == 2:
        assert rational.survival(rule, height) == alive
        assert exact.survival(rule, height) == approx(np.array(alive, float), rel=1e-14)

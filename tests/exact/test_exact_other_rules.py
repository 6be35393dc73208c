"""Rules beyond the paper's family: gaps, more dimensions and stochastic toppling."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
import plain_piles
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.signal import convolve

import dasp
from dasp import Rule, exact
from dasp.families.directed.exact import patterns, rational
from dasp.families.directed.exact.meetings import meetings

MANNA = Rule.of(2).stochastic(2)
DETERMINISTIC = [
    *map(Rule.hypercubic, (3, 4, 5)),
    *map(Rule.from_offsets, ["0 1 3", "0 0 0 5 7", "1,0 -1,0 0,1 0,-1", "0,0 0,0 2,1 1,3 4,4"]),
]


@pytest.mark.parametrize(
    ("dimension", "flux", "second"),
    [
        (3, (5 / 3, 8.320787242, 285.6363193), (310.4339741, 704625.2733, 2013400077)),
        (4, (7 / 4, 10.72799085, 585.473998), (274.2975811, 847483.5252, 3259365103)),
        (5, (9 / 5, 12.09625907, 731.8757192), (238.5667391, 814421.9339, 3273911907)),
    ],
)
def test_dhar_and_ramaswamys_rules_have_their_reference_values(dimension, flux, second):
    rule = Rule.hypercubic(dimension)
    assert exact.flux_squared(rule, 1024)[[1, 15, 1023]] == approx(flux, rel=1e-9)
    assert exact.moments(rule, [16, 256, 4096], 2) == approx(second, rel=1e-9)
    assert exact.theory_of(rule).moment(4096, 2) == approx(second[-1], rel=1e-9)


@pytest.mark.parametrize("dimension", [3, 4, 5])
def test_the_overlap_is_a_sum_of_squared_multinomials(dimension):
    rows = 600
    binomials = [[1]]
    for _ in range(1, rows):
        binomials.append([1, *map(sum, pairwise(binomials[-1])), 1])
    sums = [1] * rows
    for _ in range(dimension - 1):
        sums = [sum(b * b * ways for b, ways in zip(row, sums, strict=False)) for row in binomials]
    expected = [ways / dimension ** (2 * t) for t, ways in enumerate(sums)]
    assert len(meetings(Rule.hypercubic(dimension)).head) < rows
    assert_allclose(exact.overlap(Rule.hypercubic(dimension), rows), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("offsets", "rows"),
    [
        ("0 1 3", 2000),
        ("0 30 31", 1500),  # its second peaks outlast these rows
        ("1,0 -1,0 0,1 0,-1", 150),
        ("0,0 0,0 2,1 1,3 4,4", 70),
        ("0,0,0 1,0,0 0,1,0 0,0,1 1,1,1", 70),
    ],
)
def test_the_overlap_is_that_of_a_plain_convolution(offsets, rows):
    rule = Rule.from_offsets(offsets)
    step = np.zeros(np.max(rule.points, axis=0) + 1)
    step[tuple(np.transpose(rule.points))] = np.divide(rule.weights, rule.K)
    g2, expected = np.ones([1] * step.ndim), []
    for _ in range(rows):
        expected.append((g2**2).sum())
        g2 = convolve(g2, step)
    assert_allclose(exact.overlap(rule, rows), expected, rtol=2e-12)


@pytest.mark.parametrize("rule", [2, 3, "1,15", "3,1,2", 16])
def test_the_grids_agree_with_laplaces_series(rule):
    assert_allclose(meetings(Rule.of(rule)).series(10**5), exact.overlap(rule, 10**5), rtol=1e-12)


def test_a_simplex_of_any_shape_is_the_same_pile():
    stretched = Rule.from_offsets("0,40,3 30,23,4 46,1,63 7,7,19")
    assert exact.moment(stretched, 10**4, 2) == approx(exact.moment(Rule.hypercubic(4), 10**4, 2), rel=1e-12)


@pytest.mark.parametrize("rule", DETERMINISTIC, ids=str)
def test_floats_fractions_and_enumeration_agree(rule):
    assert_allclose(
        exact.flux_squared(rule, 12), np.array(rational.flux_squared(rule, 12), float), rtol=1e-13
    )
    for height, chances in enumerate(patterns.distributions(rule), 1):
        assert sum(p * size**2 for size, p in chances.items()) == rational.moment(rule, height, 2)


@pytest.mark.parametrize("rule", DETERMINISTIC, ids=str)
def test_the_second_moment_tends_to_its_limit(rule):
    theory, heights = exact.theory_of(rule), np.array([1 << 16, 1 << 18])
    limit = theory.amplitude(2) * heights ** (1 + theory.D) * np.log(heights) ** theory.logarithm
    near, far = limit / [theory.moment(height, 2) for height in heights] - 1
    # The distance falls as the first correction does.
    factor = 16 / 18 if theory.logarithm else 18 / 16 / 4 if rule.dimension == 5 else 1 / 2
    assert far / near == approx(factor, rel=0.02)


@pytest.mark.parametrize(
    "rule",
    [MANNA, Rule.of("1,2").stochastic(3), Rule.hypercubic(3), Rule.hypercubic(3).stochastic(2)],
    ids=str,
)
def test_small_piles_are_those_of_the_plain_enumeration(rule):
    for height in (1, 2) if rule.K == 3 and rule.is_stochastic else (1, 2, 3):
        toppled = {size: p / rule.K for size, p in plain_piles.exact_sizes(rule, height).items()}
        assert exact.size_distribution(rule, height) == {0: 1 - Fraction(1, rule.K), **toppled}


def test_what_is_known_of_a_stochastic_rule():
    assert rational.moment(MANNA, 2, 2) == Fraction(17, 8)
    assert exact.moment(MANNA, 1 << 20, 1) == 1 << 19
    # Both grains fall on one site, which topples once; or on two, which each do half of the time.
    assert rational.flux_squared(MANNA, 2) == [1, Fraction(1 + Fraction(3, 2), 2)]
    assert exact.overlap(MANNA, 100) == approx(exact.overlap(2, 100))
    assert exact.quick_moment(MANNA, 16, 2) is None


@pytest.mark.parametrize(
    ("rule", "height", "order"),
    [*((rule, 48, 2) for rule in DETERMINISTIC), (MANNA, 5, 3), (Rule.hypercubic(3), 5, 4)],
    ids=str,
)
def test_the_simulator_agrees(rule, height, order):
    powers = dasp.avalanches(rule, height, 250_000, seed=1)["size"].astype(float) ** order / rule.K
    error = powers.std() / math.sqrt(len(powers))
    assert error < 0.02 * powers.mean()
    assert powers.mean() == approx(exact.moment(rule, height, order), abs=4 * error)


def test_high_dimensions_have_the_ratios_of_a_branching_process():
    a = {order: exact.amplitude(Rule.hypercubic(5), order) for order in range(1, 5)}
    assert (a[3] * a[1] / a[2] ** 2, a[4] * a[1] ** 2 / a[2] ** 3) == approx((9 / 5, 153 / 35))

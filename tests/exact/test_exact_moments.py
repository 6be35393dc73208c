"""Each method for the moments against the others, wherever two of them apply."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from dasp import Rule, exact
from dasp.families.directed.exact import compact, contour, enumeration, flux, rational, third, triples

RULES = ["3", "4", "16", "1,2,1", "1,15", "14,1,1", "7,1,8", "6,1,1,8"]
every_rule = pytest.mark.parametrize("rule", [Rule.of(rule) for rule in RULES], ids=RULES)
any_rule = st.lists(st.integers(1, 6), min_size=2, max_size=6).filter(lambda w: sum(w) <= 16).map(Rule.of)


@settings(max_examples=25)
@given(any_rule)
def test_the_formulas_equal_the_size_distribution(rule):
    height = min(12, enumeration.max_height(rule, 1 << 10))
    sizes = exact.size_distribution(rule, height)
    for order in range(4):
        expected = sum(p * size**order for size, p in sizes.items())
        assert rational.moment(rule, height, order) == expected
        assert_allclose(exact.moment(rule, height, order), float(expected), rtol=1e-13)


@every_rule
def test_one_and_two_rows(rule):
    """The second row's topplings are independent trials, of probability w/K each."""
    p = [Fraction(w, rule.K) for w in rule.weights]
    variance, skew = sum(q * (1 - q) for q in p), sum(q * (1 - q) * (1 - 2 * q) for q in p)
    for order, two_rows in enumerate([2, 4 + variance, 8 + 6 * variance + skew], 1):
        expected = [Fraction(1, rule.K), Fraction(two_rows, rule.K)]
        assert rational.moments(rule, [1, 2], order) == expected
        assert_allclose(exact.moments(rule, [1, 2], order), np.array(expected, float), rtol=1e-13)


@every_rule
def test_the_third_moment_in_fourier_space_equals_that_in_real_space(rule):
    height = triples.max_height(rule) // 2
    assert_allclose(exact.moment(rule, height, 3), float(rational.moment(rule, height, 3)), rtol=1e-13)


@every_rule
def test_the_contour_equals_the_sum_over_rows(rule):
    heights = np.array([255, 256, 257, 258, 400])
    assert_allclose(exact.moments(rule, heights, 3), third.third_moments(rule, 400)[heights - 1], rtol=2e-12)
    heights = np.append(heights, [5000, 30_001])
    assert_allclose(
        exact.moments(rule, heights, 2), flux.second_moments(rule, 30_001)[heights - 1], rtol=1e-12
    )


@pytest.mark.parametrize("order", [2, 3])
def test_many_heights_at_once_equal_each_by_itself(order):
    heights = [1 << 25, *range(2000, 0, -1), 7]
    together = exact.moments("2,1,1", heights, order)
    for index in 0, 1, 700, 2000, 2001:
        assert_allclose(together[index], exact.moment("2,1,1", heights[index], order), rtol=2e-12)


def test_the_second_moment_of_four_million_rows():
    rule, height = Rule.of("2,1,1"), 1 << 22
    terms = (2 * np.arange(height, 0, -1) - 1) * exact.flux_squared(rule, height)
    assert_allclose(exact.moment(rule, height, 2), terms.sum() / rule.K, rtol=1e-11)


@pytest.mark.parametrize("height", [257, 2047, 2048, 10**6, 1 << 30])
def test_the_contour_equals_the_closed_form_of_two_neighbours(height):
    assert_allclose(contour.second_moment(Rule.of(2), height), exact.moment(2, height, 2), rtol=1e-12)
    assert_allclose(contour.third_moment(Rule.of(2), height), exact.moment(2, height, 3), rtol=2e-12)


def test_the_closed_form_equals_the_walk_of_the_width():
    heights = np.array([1, 2, 3, 100, 2047, 2048, 2100])
    walk = compact.moments(Rule.of(2), 2100, 24)[heights - 1] / 2
    for order in *range(1, 11), 24:
        assert_allclose(exact.moments(2, heights, order), walk[:, order], rtol=1e-12)


def test_the_closed_form_equals_the_size_distribution():
    for order in range(13):
        assert rational.moment(2, 30, order) == enumeration.moment(Rule.of(2), 30, order)


@pytest.mark.parametrize("rule", [Rule.of("1,2"), Rule.of("15,1")], ids=str)
def test_the_walk_of_unequal_weights(rule):
    for order in 4, 10, 40:
        assert_allclose(exact.moment(rule, 40, order), float(rational.moment(rule, 40, order)), rtol=1e-12)
    assert_allclose(compact.moments(rule, 3000, 3)[-1, 3] / rule.K, exact.moment(rule, 3000, 3), rtol=2e-12)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("height", [5, 1000])
def test_mirrored_and_scaled_rules_have_the_same_avalanches(height, order):
    expected = 6 * exact.moment("1,2,3", height, order)
    assert_allclose(6 * exact.moment("3,2,1", height, order), expected, rtol=1e-12)
    assert_allclose(12 * exact.moment("2,4,6", height, order), expected, rtol=1e-12)
    assert_allclose(2 * exact.moment("2,2", height, order), exact.moment(2, height, order), rtol=1e-15)


@pytest.mark.parametrize("rule", ["2", "3", "4", "1,2,1", "1,15", "14,1,1"])
def test_the_amplitudes_are_the_limits_of_the_moments(rule):
    rule, heights = Rule.of(rule), np.array([1 << 28, 1 << 30])
    assert_allclose(exact.amplitude(rule, 2), 32 * math.sqrt(rule.variance / math.pi) / (15 * rule.K))
    for order in range(1, 9 if rule.K == 2 else 4):
        low, high = exact.moments(rule, heights, order) / heights ** (1.5 * order - 0.5)
        assert_allclose(2 * high - low, exact.amplitude(rule, order), rtol=1e-6)  # L^(-1/2) cancels


def test_the_higher_amplitudes_of_unequal_weights():
    heights = np.array([2048, 4096])
    for order in 4, 5, 6:
        low, high = exact.moments("1,3", heights, order) / heights ** (1.5 * order - 0.5)
        assert_allclose(2 * high - low, exact.amplitude("1,3", order), rtol=1e-4)  # 1/L cancels


def test_a_quick_moment_is_the_moment_or_none():
    for request in (3, 16384, 3), (2, 1 << 24, 10), ("1,2", 64, 10), (3, 4, 10):
        assert exact.quick_moment(*request) == exact.moment(*request)
    for request in (3, 16, 4), ("1,2", 16384, 4), (2, 1 << 40, 2), (2, 16, 99):
        assert exact.quick_moment(*request) is None

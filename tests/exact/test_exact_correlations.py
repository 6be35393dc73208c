"""G2, G3, the flux and the closed forms, each against a route that shares nothing with it."""

import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose
from scipy.stats import binom

from dasp import Rule, exact
from dasp.families.directed.exact import rational, series

RULES = ["2", "3", "4", "16", "1,2,1", "2,2", "1,15", "14,1,1", "7,1,8", "1,3,1,2"]
every_rule = pytest.mark.parametrize("rule", RULES)


@every_rule
def test_g2_keeps_its_digits_in_the_tails(rule):
    x = exact.light_cone(rule, 97)
    assert_allclose(exact.g2(rule, x, 97), rational.g2(rule, x, 97).astype(float), rtol=1e-12)


def test_g2_of_two_weights_is_binomial_in_a_deep_row():
    t, x = 100_001, np.arange(93_000, 94_500)
    assert_allclose(exact.g2("1,15", x, t), binom.pmf(x, t, 15 / 16), rtol=1e-10)


def test_a_single_column_gives_a_single_number():
    assert isinstance(exact.g2(3, 0, 2), float) and isinstance(exact.g3(3, 0, 1, 2), float)
    assert rational.g2(3, 0, 2) == Fraction(1, 3)
    assert rational.g3_coefficient(3, 1, 1) == Fraction(2, 9)
    assert exact.g2(3, 10**30, 2) == rational.g2(3, -3, 2) == exact.g3(3, 0, 3, 2) == 0


@every_rule
def test_the_characteristic_function_is_the_transform_of_g2(rule):
    k, x = np.linspace(-4, 4, 33), exact.light_cone(rule, 9)
    transform = np.exp(1j * np.outer(k, x)) @ exact.g2(rule, x, 9)
    assert_allclose(exact.g2_characteristic(rule, k, 9), transform, atol=1e-13)


@every_rule
def test_g2_tends_to_its_gaussian(rule):
    def distance(t):
        x = exact.light_cone(rule, t)
        return abs(exact.g2(rule, x, t) - exact.g2_gaussian(rule, x, t)).sum()

    assert distance(6400) < min(0.02, distance(100) / 7)  # skewness decays as 1/√t


@pytest.mark.parametrize("rule", ["3", "1,2", "2,1,3", "4"])
def test_g3_is_the_papers_sum_over_f(rule):
    t, x = 5, exact.light_cone(rule, 5)
    total = 0
    for u in range(t + 1):
        y = exact.light_cone(rule, u)
        f, spread = rational.g3_coefficient(rule, y, u), rational.g2(rule, x[:, None] - y, t - u)
        total += (spread * f) @ spread.T
        assert f.sum() == rational.flux_increments(rule, u + 1)[u]
        assert_allclose(exact.g3_coefficient(rule, y, u), f.astype(float), rtol=1e-13)
    assert np.array_equal(total, rational.g3(rule, x[:, None], x, t))


@every_rule
def test_g3_adds_up_to_the_flux_squared(rule):
    x = exact.light_cone(rule, 40)
    assert_allclose(exact.g3(rule, x[:, None], x, 40).sum(), exact.flux_squared(rule, 41)[40], rtol=1e-13)


@every_rule
def test_flux_squared_equals_the_pair_function_summed_row_by_row(rule):
    weights = np.array(Rule.of(rule).weights)
    step, pair, expected = np.convolve(weights, weights[::-1]) / weights.sum() ** 2, np.zeros(4001), []
    for _ in range(1100):  # well into the rows where K(t) comes from Laplace's series
        pair = np.convolve(pair, step, "same")
        pair[2000] = 1
        expected.append(pair.sum())
    assert_allclose(exact.flux_squared(rule, 1100), expected, rtol=1e-12)


@every_rule
def test_overlap_is_the_sum_of_g2_squared(rule):
    overlap = exact.overlap(rule, 5001)
    for t in 0, 1, 511, 512, 513, 5000:
        assert_allclose(overlap[t], (exact.g2(rule, exact.light_cone(rule, t), t) ** 2).sum(), rtol=1e-13)


@every_rule
@pytest.mark.parametrize("name", ["overlap", "flux_increments", "flux_squared"])
def test_series_equal_their_fractions(rule, name):
    for rows in 1, 2, 50:
        expected = np.array(getattr(rational, name)(rule, rows), float)
        assert_allclose(getattr(exact, name)(rule, rows), expected, rtol=1e-13, strict=True)


def test_two_neighbours_have_binomial_flux_and_survival_in_every_row():
    t = np.arange(1 << 18)
    central = binom.pmf(t, 2 * t, 0.5)
    assert_allclose(exact.flux_increments(2, len(t)), central, rtol=1e-11)
    assert_allclose(exact.flux_squared(2, len(t)), (2 * t + 1) * central, rtol=1e-11)
    assert_allclose(exact.survival(2, len(t)), (2 * t + 1) / (t + 1) * central, rtol=1e-11)
    assert rational.survival(2, 60) == [Fraction(math.comb(2 * t + 1, t), 4**t) for t in range(60)]


def test_the_effective_exponent():
    flux, t = exact.flux_squared(3, 502), np.arange(1, 501)
    alpha = exact.effective_exponent(3, 501)
    assert_allclose(alpha[1:], np.log(flux[2:] / flux[1:-1]) / np.log((t + 1) / t), rtol=1e-11)
    assert round(alpha[500], 5) == 0.51304
    assert exact.effective_exponent(3, 1).tolist() == [0]


def test_a_caller_cannot_spoil_a_cached_result():
    x = exact.light_cone(3, 4)
    for call in (
        lambda: exact.flux_increments(3, 9), lambda: exact.g2(3, x, 4), lambda: exact.g3(3, x, x, 4),
        lambda: exact.moments(3, [2, 3], 3),
    ):  # fmt: skip
        call()[:] = 0
        assert call().all()


@pytest.mark.parametrize("terms", [1, 2, 16, 17, 32, 33, 48, 49, 64, 100, 1025])
def test_a_series_times_its_reciprocal_is_one(terms):
    given = np.append(2, np.random.default_rng(terms).uniform(-1, 1, terms - 1) / np.arange(2, terms + 1))
    assert_allclose(np.convolve(given, series.reciprocal(given))[:terms], np.eye(1, terms)[0], atol=1e-14)


@pytest.mark.parametrize("z", [0, 0.5, -0.9, 0.9, 0.3 + 0.8j, -0.6j, np.array([0.1, -0.2])])
def test_the_closed_forms_sum_their_series(z):
    assert_allclose(exact.H(z), polyval(z, [exact.g2(3, 0, t) for t in range(400)]), rtol=1e-13)
    assert_allclose(exact.K_tilde(z), polyval(z, exact.overlap(3, 400)), rtol=1e-13)
    assert_allclose(exact.F_tilde(z), polyval(z, exact.flux_increments(3, 400)), rtol=1e-13)
    assert np.iscomplexobj(exact.F_tilde(z)) == np.iscomplexobj(z)

"""The best fit must know when not to answer. The moments are exact ones with noise."""

from dataclasses import replace

import numpy as np
import pytest
from synthetic import analysed, scaling_form, tabled

from dasp import Rule, exact

HEIGHTS, ORDERS = 2 ** np.arange(4, 11), np.arange(1, 3)
GAP = Rule.from_offsets("0 1 20")


def moments(rule, heights=HEIGHTS):
    return np.column_stack([exact.moments(rule, heights, order) for order in ORDERS])


def bare(rule, heights=HEIGHTS, **options):
    truth = moments(rule, heights)
    error = 3e-4 * truth
    return tabled(heights, ORDERS, np.random.default_rng(1).normal(truth, error), error, **options)


@pytest.mark.parametrize("rule", [GAP, Rule.of(16), Rule.from_offsets("0 3 7")], ids=str)
@pytest.mark.parametrize("error", [1e-2, 1e-3])
def test_what_it_misses_the_exact_moments_by_is_in_its_error(rule, error):
    model = analysed(HEIGHTS, moments(rule), error, exact.theory_of(rule), 1)
    assert abs(model.best.D - 1.5) < 3 * model.best.D_error
    assert model.best.D - model.best.bias == pytest.approx(1.5, abs=4 * model.best.statistical_error)


def test_a_fit_that_fails_on_the_exact_moments_is_not_reliable():
    model = analysed(HEIGHTS, moments(GAP), 1e-2, replace(exact.theory_of(GAP), crossover=0), 1)
    assert not model.best.reliable
    assert "the best fit is biased" in model.warnings[0]


def test_an_order_that_is_known_stands_in_for_one_that_is_not():
    truth = moments(GAP)
    truth = np.column_stack([truth, truth[:, 1] ** 2 / truth[:, 0]])
    best = analysed(HEIGHTS, truth, 1e-2, exact.theory_of(GAP), 1, orders=(3,)).best
    assert (best.orders, best.reliable) == ((3,), False)
    assert abs(best.D - 1.5) < 3 * best.D_error


def test_a_blind_fit_still_knows_that_the_rule_is_wide():
    model = analysed(HEIGHTS, moments(GAP), 1e-2, exact.theory_of(GAP).blind(), 1)
    assert not model.best.reliable
    assert "crosses over slowly" in model.warnings[0]
    assert "L=16384 or more" in model.warnings[0]


@pytest.mark.parametrize("rule", [Rule.of(16), Rule.from_offsets("0 1 10")], ids=str)
def test_a_table_whose_local_D_has_not_begun_to_settle_is_not_reliable(rule):
    model = bare(rule)
    assert not model.best.reliable
    assert "still drifting" in model.warnings[0]


@pytest.mark.parametrize("top", [5, 7])
def test_a_table_at_the_critical_dimension_is_not_reliable_until_its_logarithm_is_named(top):
    rule, heights = Rule.hypercubic(3), HEIGHTS[:top]
    model, told = bare(rule, heights), bare(rule, heights, logarithm=-1).best
    assert not model.best.reliable
    assert "as at a critical dimension" in model.warnings[0]
    assert told.reliable
    assert abs(told.D - 2) < 3 * told.D_error


@pytest.mark.parametrize("rule", [2, 3, 4, Rule.hypercubic(4), Rule.hypercubic(5)], ids=str)
def test_a_table_of_an_ordinary_rule_is_reliable(rule):
    best = bare(rule).best
    assert best.reliable
    assert abs(best.D - exact.theory_of(rule).D) < 3 * best.D_error


def test_a_limit_far_from_the_last_local_D_is_not_reliable():
    L, steps = HEIGHTS[:, None], ORDERS - 1
    model = analysed(HEIGHTS, L * (L**2.5 * np.exp(8 * L**-0.5)) ** steps, 1e-4, exact.Theory(mu_1=1), 1)
    assert not model.best.reliable
    assert "extrapolates far" in model.warnings[0]


def test_a_greatest_height_that_pulls_D_away_is_named():
    orders = np.arange(1, 5)
    truth = scaling_form(HEIGHTS, orders)
    truth[-1] *= 0.995 ** (orders - 1)  # as after too short a warm-up
    error = 2e-4 * orders * truth
    model = tabled(
        HEIGHTS, orders, np.random.default_rng(1).normal(truth, error), error, theory=exact.Theory(mu_1=1)
    )
    assert not model.best.reliable
    assert any("without L=1024" in warning for warning in model.warnings)

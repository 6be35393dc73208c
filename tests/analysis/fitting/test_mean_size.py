"""μ₁ of a table, and whether one D describes its orders."""

from dataclasses import asdict

import numpy as np
import pytest
from synthetic import scaling_form, tabled

from dasp.exact import Theory

HEIGHTS, ORDERS = 2 ** np.arange(6, 15), np.arange(1, 6)


def table(mu_1, orders=ORDERS, extra=0.0, relative=3e-4, seed=1):
    """D = 2.75, with `extra` added to each order's exponent."""
    truth = scaling_form(HEIGHTS, orders, D=2.75, terms=((1, 2),)) * HEIGHTS[:, None] ** (mu_1 - 1.0 + extra)
    error = relative * np.array(orders) * truth
    return HEIGHTS, orders, truth + error * np.random.default_rng(seed).standard_normal(truth.shape), error


@pytest.mark.parametrize("mu_1", [2, 1.3])
@pytest.mark.parametrize(
    ("orders", "asked"), [(ORDERS, None), (ORDERS, (3,)), ((2, 3, 4), None), ((2, 3, 4), (3,))]
)
def test_it_is_measured_whatever_orders_are_asked_for(mu_1, orders, asked):
    model = tabled(*table(mu_1, orders), orders=asked)
    assert model.warnings == ()
    for fit in (model.best, model.corrected):
        assert abs(fit.mu_1 - mu_1) < 3 * fit.mu_1_error < 0.03
        assert abs(fit.D - 2.75) < 3 * fit.D_error < 0.05
        assert abs(fit.tau - (2 - mu_1 / 2.75)) < 3 * fit.tau_error
    assert np.nanmax(np.abs(model.slopes.mean[-3:] - 2.75)) < 0.01


def test_where_it_agrees_with_one_the_papers_fits_take_one():
    measured, known = tabled(*table(1)), tabled(*table(1), theory=Theory(mu_1=1))
    for name in ("plain", "corrected"):
        np.testing.assert_equal(*(asdict(getattr(model, name)) for model in (measured, known)))
    assert measured.best.mu_1_error > known.best.mu_1_error == 0


def test_its_error_reaches_D():
    heights, orders, mean, error = table(2, (1, 2))
    error[:, 0] *= 100
    model = tabled(heights, orders, mean, error)
    for fit in (model.best, model.plain):
        assert fit.D_error == pytest.approx(fit.mu_1_error, rel=0.1)


def test_a_mean_size_without_errors_still_gives_it():
    heights, orders, mean, error = table(2, (1, 2))
    mean[:, 0], error[:, 0] = heights**2 / 7, 0
    assert tabled(heights, orders, mean, error).plain.mu_1 == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize("mu_1", [-0.25, 0.18])
def test_a_mean_that_the_small_avalanches_dominate_is_passed_over(mu_1):
    """As the area and the duration of the Oslo pile."""
    heights, orders, mean, error = table(mu_1)
    mean[:, 0] += 1
    best = tabled(heights, orders, mean, error).best
    assert best.reliable
    assert abs(best.mu_1 - mu_1) < 3 * best.mu_1_error < 0.03
    assert abs(best.D - 2.75) < 3 * best.D_error


def test_one_order_alone_cannot_give_it():
    model = tabled(*table(1, (2,)))
    assert abs(model.best.D - 2.75) < 3 * model.best.D_error
    assert "assume <s> ~ L^1" in model.warnings[0]
    assert not any(fit.reliable for fit in model.all_fits)


def test_a_vague_one_is_not_taken_for_one_in_silence():
    model = tabled(*table(1.2, (4, 5), relative=0.015))
    assert (model.plain.mu_1, model.plain.reliable) == (1, False)
    assert any("the data only give" in warning for warning in model.warnings)


@pytest.mark.parametrize(
    "extra",
    [0.01 * (ORDERS - 1) ** 2, 0.03 * (ORDERS == 1), 0.03 * (ORDERS == 3)],
    ids=["curved", "order 1", "order 3"],
)
def test_exponents_that_lie_on_no_line_are_warned_of(extra):
    model = tabled(*table(1, extra=extra))
    assert "no single D describes the orders" in model.warnings[0]
    assert not any(fit.reliable for fit in model.all_fits)

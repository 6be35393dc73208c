"""The paper's two fits, on tables whose exponents are known."""

import numpy as np
import pytest
from scipy import optimize, stats
from synthetic import scaling_form

from dasp import InputError, exact
from dasp.analysis import Options, analyse
from dasp.analysis.reading.tables.moment_csv import MomentTable

HEIGHTS = 512 * 2 ** np.arange(6)
ORDERS = np.arange(2, 6)


def fitted(means, relative=1e-3, heights=HEIGHTS, orders=ORDERS, **options):
    L, n = np.meshgrid(heights, orders, indexing="ij")
    table = MomentTable(L.ravel(), n.ravel(), means.ravel(), (relative * means).ravel(), "table")
    return analyse([table], Options(**options))[0]


def test_a_power_law_gives_its_exponents():
    model = fitted(scaling_form(HEIGHTS, ORDERS, D=1.7, terms=()))
    for fit in (model.plain, model.corrected):
        assert (fit.D, fit.tau) == pytest.approx((1.7, 2 - 1 / 1.7), abs=1e-8)
        assert [mu.value for mu in fit.mu] == pytest.approx(1 + 1.7 * (ORDERS - 1))
        assert fit.tau_error == pytest.approx(fit.D_error / 1.7**2)


def test_corrections_bias_the_plain_fit_and_not_the_corrected():
    means = scaling_form(HEIGHTS, ORDERS)
    model = fitted(means)
    assert 10 * model.plain.D_error < model.plain.D - 1.5
    assert abs(model.corrected.D - 1.5) < 1e-8
    for curve, column in zip(model.corrected.curves, means.T, strict=True):
        assert curve.amplitude == pytest.approx(0.3**curve.order, rel=1e-6)
        np.testing.assert_allclose(curve(HEIGHTS), column, rtol=1e-8)


@pytest.mark.parametrize(("name", "terms"), [("plain", 0), ("corrected", 2)])
def test_each_order_agrees_with_a_direct_fit_of_all_its_parameters(name, terms):
    means = scaling_form(HEIGHTS, ORDERS) * (1 + 1e-3 * np.random.default_rng(1).standard_normal((6, 4)))

    def form(x, mu, a, b=0, c=0):
        return a * x**mu * (1 + b / np.sqrt(x) + c / x)

    for mu, column in zip(getattr(fitted(means), name).mu, means.T, strict=True):
        x, y, start = HEIGHTS / 4096, column / column[3], [1.5 * mu.order - 0.5, 1] + [0.01] * terms
        best, covariance = optimize.curve_fit(form, x, y, start, 1e-3 * y, absolute_sigma=True)
        chi_squared = (((form(x, *best) / y - 1) / 1e-3) ** 2).sum()
        assert mu.value == pytest.approx(best[0], abs=0.01 * mu.error)
        assert mu.error == pytest.approx(np.sqrt(covariance[0, 0]), rel=0.01)
        assert mu.q == pytest.approx(stats.chi2.sf(chi_squared, 4 - terms), rel=1e-3)


def test_the_error_of_D_has_the_factor_root_four():
    fit = fitted(scaling_form(HEIGHTS, ORDERS, terms=())).plain
    independent = sum(((mu.order - 1) / mu.error) ** 2 for mu in fit.mu) ** -0.5
    assert fit.D_error == pytest.approx(2 * independent)


def test_an_order_with_a_poor_Q_is_left_out_of_the_corrected_fit_only():
    means = scaling_form(HEIGHTS, ORDERS)
    means[2, 1] *= 1.004
    model = fitted(means)
    assert 0.001 < model.corrected.mu[1].q < 0.25
    assert [mu.accepted for mu in model.corrected.mu] == [True, False, True, True]
    assert abs(model.corrected.D - 1.5) < 1e-8
    assert all(mu.accepted for mu in model.plain.mu)


def test_exact_moments_of_K3_show_the_bias_that_the_paper_found():
    means = np.column_stack([exact.moments(3, HEIGHTS, order) for order in (2, 3)])
    model = fitted(means, orders=[2, 3])
    assert 1.508 < model.plain.D < 1.518  # the paper has 1.5141(38)
    assert abs(model.corrected.D - 1.5) < 3e-4
    assert model.warnings == ()


def test_orders_that_the_data_lack_are_named():
    means = scaling_form(HEIGHTS, ORDERS)
    L, n = np.meshgrid(HEIGHTS, ORDERS, indexing="ij")
    table = MomentTable(L.ravel(), n.ravel(), means.ravel(), means.ravel() / 1000, "table")
    assert "no order 6 or 7" in analyse([table], Options(orders=(2, 3, 6, 7)))[0].warnings[0]
    assert "try orders=(2, 3, 4, 5)" in analyse([table], Options(orders=(6,)))[0].best.failure


def test_options_choose_heights_orders_and_corrections():
    heights = 16 * 2 ** np.arange(10)
    means = scaling_form(heights, ORDERS, terms=((0.7, 3),))
    options = {"min_height": 30, "max_height": 1024, "orders": (4, 2), "corrections": (0.7,)}
    L, n = np.meshgrid(heights, ORDERS, indexing="ij")
    table = MomentTable(L.ravel(), n.ravel(), means.ravel(), means.ravel() / 1000, "table")
    fit = analyse([table], Options(**options))[0].corrected
    assert (fit.heights, fit.orders) == ((32, 64, 128, 256, 512, 1024), (2, 4))
    assert abs(fit.D - 1.5) < 1e-8


def test_too_few_heights_names_options_that_work():
    heights = 128 * 2 ** np.arange(5)
    means = scaling_form(heights, ORDERS)
    model = fitted(means, heights=heights, min_height=512)
    assert not model.corrected.reliable
    assert np.isnan(model.corrected.D)
    assert "too few heights" in model.corrected.failure
    assert "min_height=128 or corrections=() would" in model.corrected.failure
    typed = fitted(means, heights=heights, min_height=512, command_line=True)
    assert "--min-height 128 or --corrections none would" in typed.corrected.failure
    assert model.plain.failure is None
    assert fitted(means, heights=heights, min_height=128).corrected.failure is None


@pytest.mark.parametrize(("top", "plain", "corrected"), [(16384, 512, 512), (2048, 512, 128), (256, 64, 16)])
def test_the_papers_least_height_is_lowered_as_far_as_a_fit_needs(top, plain, corrected):
    heights = 2 ** np.arange(4, top.bit_length())
    model = fitted(scaling_form(heights, ORDERS), heights=heights)
    assert (model.plain.heights[0], model.corrected.heights[0]) == (plain, corrected)


def test_data_that_no_curve_describes_say_so():
    zigzag = 1 + 0.1 * (-1) ** np.arange(6)[:, None]
    assert "no order reaches" in fitted(scaling_form(HEIGHTS, ORDERS) * zigzag).corrected.failure


def test_corrections_that_imitate_the_exponent_do_not_converge():
    model = fitted(scaling_form(HEIGHTS, ORDERS), corrections=(1e-13,))
    assert "did not converge" in model.corrected.failure
    assert model.plain.failure is None


def test_wild_tables_give_a_fit_or_a_reason():
    generator = np.random.default_rng(2)
    for decades in (1, 10, 100):
        for _ in range(2):
            means = 10 ** generator.uniform(-decades, decades, (6, 4))
            model = fitted(means, relative=10 ** generator.uniform(-12, 2, (6, 4)))
            assert all(bool(fit.failure) != np.isfinite(fit.D + fit.D_error) for fit in model.all_fits)


@pytest.mark.parametrize(
    "given",
    [
        {"min_height": 0},
        {"min_height": 64, "max_height": 32},
        {"orders": ()},
        {"orders": (1, 2)},
        {"corrections": (0,)},
        {"corrections": (np.nan,)},
    ],
    ids=str,
)
def test_bad_options_are_refused(given):
    with pytest.raises(InputError):
        Options(**given)

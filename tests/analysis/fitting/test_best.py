"""The best fit, on moments whose D is known. Its rates over many tables are in test_calibration.py."""

import math

import numpy as np
import pytest
from synthetic import analysed, model_from, scaling_form, synthetic_run, tabled

from dasp import Rule, exact
from dasp.analysis import Options, analyse
from dasp.analysis.measured import Moments
from dasp.analysis.samples import Samples
from dasp.exact import Theory
from dasp.families.directed.exact import series

pytestmark = pytest.mark.slow

HEIGHTS, ORDERS = 2 ** np.arange(4, 15), np.arange(1, 6)
TRUTH = scaling_form(HEIGHTS, ORDERS, D=2.25)


def noisy(truth=TRUTH, relative=2e-4, seed=1):
    error = relative * np.arange(1, truth.shape[1] + 1) * truth
    return truth + error * np.random.default_rng(seed).standard_normal(truth.shape), error


def deviations(fits, D):
    return np.array([(fit.D - D) / fit.D_error for fit in fits])


@pytest.mark.parametrize("blind", [False, True])
@pytest.mark.parametrize("gain", [1, 10, 100])
def test_it_stays_honest_on_exact_moments_as_the_errors_shrink(gain, blind):
    truth = np.column_stack([exact.moments(4, HEIGHTS, order) for order in (1, 2, 3)])
    error, theory = 1e-4 / gain * np.outer(HEIGHTS**0.25, [1, 2, 3]), exact.theory_of(4)
    theory = theory.blind() if blind else theory
    fits = [analysed(HEIGHTS, truth, error, theory, seed, replicas=96).best for seed in range(20)]
    assert 0.3 < np.sqrt(np.mean(deviations(fits, 1.5) ** 2)) < 1.4
    assert np.median([fit.D_error for fit in fits]) < 0.02 / gain**0.7


def test_order_one_has_no_say_where_the_theory_gives_its_exponent():
    fits = [
        analysed(HEIGHTS, TRUTH * HEIGHTS[:, None] ** (tilt * (ORDERS == 1)), 1e-3, Theory(mu_1=1), 1).best
        for tilt in (0, 0.1)
    ]
    assert (fits[0].D, fits[0].D_error, fits[0].mu_1) == (fits[1].D, fits[1].D_error, 1)


def test_the_users_heights_orders_and_corrections_are_obeyed():
    given = {"min_height": 50, "max_height": 4096, "orders": (2, 4), "corrections": (0.5, 1)}
    best = tabled(HEIGHTS, ORDERS, *noisy(), **given).best
    assert (best.heights[0], best.heights[-1], best.orders, best.corrections) == (64, 4096, (2, 4), (0.5, 1))
    assert {(form.min_height, form.terms) for form in best.forms} == {(64, 2)}


@pytest.mark.parametrize("gain", [1, 100])
@pytest.mark.parametrize("K", [2, 3])
def test_a_known_series_costs_little_more_than_the_joint_fit(K, gain):
    """The greater gain brings the error of D to a few millionths."""
    truth = np.column_stack([exact.moments(K, HEIGHTS, order) for order in (1, 2, 3)])
    error = 1e-5 / gain * np.outer(HEIGHTS**0.25, [1, 2, 3])
    models = [analysed(HEIGHTS, truth, error, exact.theory_of(K), seed) for seed in range(12)]
    assert all(model.best.reliable and abs(model.best.bias) < model.best.D_error / 2 for model in models)
    assert np.median([model.best.D_error / model.joint.D_error for model in models]) < 1.5
    assert 0.5 < np.sqrt(np.mean(deviations([model.best for model in models], 1.5) ** 2)) < 1.5


def steady_table(seed):
    L, n = HEIGHTS[:8, None], ORDERS[:4]
    return noisy(n * L ** (1 + 2.25 * (n - 1)) * (1 + 0.3 * n * L**-0.5 - 0.2 * n / L), 1e-3, seed)


def test_tables_that_differ_only_in_noise_get_like_errors():
    errors = [tabled(HEIGHTS[:8], ORDERS[:4], *steady_table(seed)).best.D_error for seed in range(20)]
    assert np.percentile(errors, 90) < 2 * np.percentile(errors, 10)


@pytest.mark.parametrize("seed", [1, 2])
def test_less_data_do_not_promise_much_more(seed):
    mean, error = steady_table(seed)
    whole = tabled(HEIGHTS[:8], ORDERS[:4], mean, error).best
    for kept in ~np.eye(8, dtype=bool):
        assert (
            whole.D_error < 1.5 * tabled(HEIGHTS[:8][kept], ORDERS[:4], mean[kept], error[kept]).best.D_error
        )


def test_orders_that_are_left_out_have_no_say_even_if_the_mean_size_is_given_as_exact():
    mean, error = steady_table(1)
    error[:, 0], error[:, 1] = 0, error[:, 1] / 100
    among, alone = (
        tabled(HEIGHTS[:8], ORDERS[kept], mean[:, kept], error[:, kept], orders=(3,)).best
        for kept in ([0, 1, 2, 3], [0, 2])
    )
    assert (among.D, among.D_error) == (alone.D, alone.D_error)


def test_thousands_of_heights_all_count():
    heights = np.arange(16, 4016)
    truth = scaling_form(heights, ORDERS[:3], D=2.25)
    every, some = (
        tabled(heights[::step], ORDERS[:3], *noisy(truth[::step], 1e-3), orders=(2, 3)).best
        for step in (1, 200)
    )
    assert (every.reliable, every.heights) == (True, tuple(heights))
    assert abs(every.D - 2.25) < 3 * every.D_error < some.D_error


def test_gaps_in_a_table_cost_only_their_points():
    mean, error = noisy()
    mean[5:, 4] = error[3, 1] = np.nan
    error[7, 2] = 0
    best = tabled(HEIGHTS, ORDERS, mean, error).best
    assert (best.reliable, best.heights, best.orders) == (True, tuple(HEIGHTS), (2, 3, 4, 5))
    assert abs(best.D - 2.25) < 3 * best.D_error < 0.003


@pytest.mark.parametrize("count", [2, 3, 4])
def test_few_heights_give_a_fit_that_is_not_reliable(count):
    model = tabled(HEIGHTS[-count:], ORDERS, *noisy(TRUTH[-count:]))
    assert abs(model.best.D - 2.25) < 0.03
    assert not model.best.reliable
    assert f"has {count} heights" in model.warnings[-1]


def test_one_height_gives_no_fit_and_none_is_reliable():
    model = tabled(HEIGHTS[:1], ORDERS, *noisy(TRUTH[:1]))
    assert all("too few heights" in fit.failure for fit in (model.best, model.plain))
    assert not any(fit.reliable for fit in model.all_fits)


def test_other_orders_are_fitted_if_the_usual_ones_are_missing():
    model = tabled(HEIGHTS, (6, 8), *noisy(scaling_form(HEIGHTS, (6, 8))))
    assert model.best.orders == model.plain.orders == (6, 8)
    assert abs(model.best.D - 1.5) < 3 * model.best.D_error


@pytest.mark.parametrize("factor", [3, 100, 1e5])
def test_errors_that_are_too_small_are_noticed(factor):
    mean, error = noisy()
    model = tabled(HEIGHTS, ORDERS, mean, error / factor)
    assert not model.best.reliable
    assert any("no form of the best fit" in warning for warning in model.warnings)


def test_few_replicas_give_a_fit_without_the_covariance_that_is_not_reliable():
    best = analyse([synthetic_run(replicas=6)], Options())[0].best
    assert abs(best.D - 1.5) < 4 * best.D_error
    assert (best.reliable, "independent heights" in best.method) == (False, True)


def test_blocks_of_one_height_each_give_a_covariance():
    truth, weights = TRUTH[:7] * HEIGHTS[:7, None], np.repeat(np.eye(7), 32, axis=0)
    fits = []
    for seed in range(20):
        noise = np.random.default_rng(seed).standard_normal((len(weights), 1, 5)).cumsum(axis=-1)
        samples, none = (
            Samples(weights, weights[..., None] * truth * (1 + 1e-3 * noise)),
            np.zeros(7, np.int64),
        )
        known = samples.mean, samples.error, np.nan * truth, HEIGHTS[:7], ORDERS, truth > 0, none, none, none
        model = model_from(Moments(*known), samples)
        fits += [model.best, model.joint]
    assert "full covariance" in model.best.method
    assert model.joint.mu_1 == pytest.approx(2, abs=0.01)
    assert np.sqrt(np.mean(deviations(fits, 2.25) ** 2)) < 1.3


@pytest.fixture(scope="module")
def critical():
    """⟨s⟩ and ⟨s²⟩ of Dhar and Ramaswamy's rule in d=3, and higher orders that scale like them."""
    overlap = [1, 1 / 3]
    for t in range(1, HEIGHTS[-1]):
        overlap.append(((10 * t * t + 10 * t + 3) * overlap[t] - t * t * overlap[t - 1]) / (9 * (t + 1) ** 2))
    summed = series.reciprocal(np.diff(overlap, prepend=0)).cumsum().cumsum()
    L, n = HEIGHTS[:, None], ORDERS
    cutoff = (2 * summed.cumsum() - summed)[L - 1] / L
    return L / 3 * cutoff ** (n - 1) * (1.3 + 0.2 / (np.log(L) + 1.5) - 0.5 / L) ** ((n - 1) * (n - 2))


@pytest.mark.parametrize(
    ("logarithm", "error", "most"), [(-1, 1e-3, 0.02), (-1, 1e-5, 0.002), (math.nan, 1e-5, 0.05)]
)
def test_a_theory_with_a_logarithm_gets_it_in_the_best_fit_alone(critical, logarithm, error, most):
    theory = Theory(mu_1=1, logarithm=logarithm)
    models = [analysed(HEIGHTS, critical, error * ORDERS, theory, seed, replicas=128) for seed in range(10)]
    assert np.sqrt(np.mean(deviations([model.best for model in models], 2) ** 2)) < 1.4
    assert np.median([model.best.D_error for model in models]) < most
    assert [fit.reliable for fit in models[0].all_fits] == [True, False, False, False]


def test_a_logarithm_that_nobody_mentioned_is_warned_of(critical):
    table = noisy(critical, 1e-5)
    model = tabled(HEIGHTS, ORDERS, *table)
    assert abs(model.best.D - 2) > 5 * model.best.D_error
    assert not model.best.reliable
    assert any("may have logarithmic corrections" in warning for warning in model.warnings)
    told = tabled(HEIGHTS, ORDERS, *table, logarithm=-1).best
    assert abs(told.D - 2) < 3 * told.D_error < 0.01
    assert told.reliable


def test_a_table_is_told_that_its_fit_assumes_no_logarithms():
    mean = np.array(HEIGHTS, float)[:, None] ** (1 + 1.5 * (np.array(ORDERS) - 1))
    assert "assuming no logarithms" in tabled(HEIGHTS, ORDERS, mean, 1e-3 * mean).best.method
    assert "assuming" not in tabled(HEIGHTS, ORDERS, mean, 1e-3 * mean, logarithm=0).best.method


def test_one_term_of_a_known_series_may_not_stand_in_for_two():
    """In d=4, a lone L^(-1/2) describes short piles well, with too large a D."""
    rule, heights = Rule.hypercubic(4), HEIGHTS[:5]
    cutoff = np.array([exact.moment(rule, int(L), 2) * 4 / L for L in heights])
    truth = heights[:, None] / 4 * cutoff[:, None] ** (ORDERS[:2] - 1)
    fits = [analysed(heights, truth, 1e-3, exact.theory_of(rule), seed).best for seed in range(40)]
    assert abs(deviations(fits, 2).mean()) < 0.5
    assert analysed(heights[:3], truth[:3], 1e-3, exact.theory_of(rule), 1).best.failure is None

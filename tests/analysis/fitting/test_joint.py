"""The joint fit: its algebra, its allowance for few replicas, and its jackknife."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from synthetic import covariance, scaling_form, synthetic_run

from dasp import InputError
from dasp.analysis import Options, analyse, joint_data, joint_fit

HEIGHTS = (512, 1024, 2048, 4096, 8192, 16384)
ORDERS = (2, 3, 4, 5)
PAPER = {"min_height": 512, "orders": ORDERS, "corrections": (0.5, 1)}
TRUTH = scaling_form(HEIGHTS, ORDERS)


def model_of(*runs, **options):
    return analyse(runs, Options(**options))[0]


def drawn(generator, replicas):
    """The means of so many replicas, and the covariance that they estimate."""
    root = np.linalg.cholesky(covariance(HEIGHTS, ORDERS, 1))
    values = TRUTH.ravel() + generator.standard_normal((replicas, TRUTH.size)) @ root.T
    return values.mean(axis=0).reshape(TRUTH.shape), np.cov(values.T) / replicas


def test_it_agrees_with_a_direct_fit_of_all_thirteen_parameters():
    # Errors so small that χ² is a parabola, which curve_fit assumes.
    means, known = drawn(np.random.default_rng(1), 40_000)[0], covariance(HEIGHTS, ORDERS, 40_000)
    x, unit = np.array(HEIGHTS)[:, None] / 4096, np.tile(means[3], 6)

    def form(_, D, *rest):
        a, b, c = np.reshape(rest, (3, 4))
        return (x ** (1 + D * (np.array(ORDERS) - 1)) * (a + b / np.sqrt(x) + c / x)).ravel()

    start, sigma = [1.5] + [1] * 4 + [0.01] * 8, known / np.outer(unit, unit)
    best, spread = optimize.curve_fit(form, None, means.ravel() / unit, start, sigma, absolute_sigma=True)
    fit = joint_fit(HEIGHTS, ORDERS, means, known)
    assert abs(fit.D - best[0]) < 0.01 * fit.D_error
    assert fit.D_error == pytest.approx(np.sqrt(spread[0, 0]), rel=0.01)
    assert (fit.dof, fit.q) == (11, pytest.approx(stats.chi2.sf(fit.chi_squared, 11)))


def test_errors_and_Q_allow_for_a_covariance_from_few_replicas():
    generator = np.random.default_rng(2)
    data = [drawn(generator, 30) for _ in range(400)]
    fits = [joint_fit(HEIGHTS, ORDERS, *pair, samples=30) for pair in data]
    assert np.std([(fit.D - 1.5) / fit.D_error for fit in fits]) == pytest.approx(1, abs=0.11)
    assert stats.kstest([fit.q for fit in fits], "uniform").pvalue > 0.001
    assert np.mean([fit.chi_squared for fit in fits]) == pytest.approx(11, rel=0.1)
    naive = [joint_fit(HEIGHTS, ORDERS, *pair) for pair in data[:100]]
    assert np.std([(fit.D - 1.5) / fit.D_error for fit in naive]) > 1.4


def test_the_jackknife_is_that_of_refitting_without_each_replica():
    run = synthetic_run(replicas=48, chunk_size=10**10)  # so little noise that one step is a whole refit
    values = run.replica_moments[:, 5:, 1:5] / 1e10
    refits = []
    for out in range(48):
        rest = np.delete(values, out, axis=0)
        refits.append(joint_fit(HEIGHTS, ORDERS, rest.mean(axis=0), np.cov(rest.reshape(47, -1).T)).D)
    expected = np.sqrt(47 * np.var(refits) * (1 - 11 / 47))
    assert model_of(run, **PAPER).joint.jackknife_error == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("shapes", "own_height"),
    [([(16384, 32), (2048, 64)], False), ([(height, 12) for height in HEIGHTS], True)],
    ids=["pooled", "own heights"],
)
def test_errors_are_honest_on_files_of_different_heights(shapes, own_height):
    deviations = []
    for seed in range(200):
        runs = [synthetic_run(*shape, seed=10 * seed + index) for index, shape in enumerate(shapes)]
        fit = joint_fit(**vars(joint_data(runs, Options(own_height=own_height))))
        deviations.append((fit.D - 1.5) / fit.D_error)
    assert 0.8 < np.sqrt(np.mean(np.square(deviations))) < 1.15


def test_the_larger_of_the_two_errors_is_quoted():
    fits = [model_of(synthetic_run(replicas=32, seed=seed)).joint for seed in range(10)]
    assert all(fit.D_error == max(fit.jackknife_error, fit.least_squares_error) for fit in fits)
    assert {fit.jackknife_error > fit.least_squares_error for fit in fits} == {True, False}


def test_on_noisy_data_the_error_spans_what_chi_squared_allows():
    known = 400 * covariance(HEIGHTS, ORDERS, 100)
    fit = joint_fit(HEIGHTS, ORDERS, TRUTH, known)
    white = np.linalg.inv(np.linalg.cholesky(known / np.outer(TRUTH, TRUTH))) / TRUTH.ravel()
    x = np.array(HEIGHTS)[:, None] / 4096

    def chi_squared(D):
        leading = x ** (1 + D * (np.array(ORDERS) - 1)) * TRUTH[3]
        basis = np.column_stack([(leading * x**-p * one).ravel() for p in (0, 0.5, 1) for one in np.eye(4)])
        return np.linalg.lstsq(white @ basis, white @ TRUTH.ravel(), rcond=None)[1].item()

    flatter, steeper = sorted(chi_squared(fit.D + side * fit.D_error) for side in (-1, 1))
    assert flatter == pytest.approx(1, rel=0.01)
    assert steeper > 1.25


def test_another_first_exponent_is_taken():
    means, known = TRUTH * np.array(HEIGHTS)[:, None], covariance(HEIGHTS, ORDERS, 100)
    fit = joint_fit(HEIGHTS, ORDERS, means, known * np.outer(means / TRUTH, means / TRUTH), mu_1=2)
    assert (fit.D, fit.tau) == pytest.approx((1.5, 2 - 2 / 1.5))


def test_a_singular_covariance_says_so():
    error = 1e-3 * TRUTH.ravel()
    fit = joint_fit(HEIGHTS, ORDERS, TRUTH, np.outer(error, error))
    assert "singular" in fit.failure
    assert np.isnan(fit.D)


def test_too_few_replicas_leave_the_other_fits():
    model = model_of(synthetic_run(replicas=18), **PAPER)
    assert "too few replicas (18 in effect, 28 needed)" in model.joint.failure
    assert np.isfinite(model.plain.D)
    assert model_of(synthetic_run(replicas=18)).joint.failure is None


def test_heights_with_one_replica_are_named():
    model = model_of(synthetic_run(4096), synthetic_run(8192, replicas=1, seed=2, chunks=2))
    assert "too few replicas at L=8192" in model.joint.failure


@pytest.mark.parametrize("means", [TRUTH[1:], -TRUTH, TRUTH * np.nan])
def test_bad_means_are_refused(means):
    with pytest.raises(InputError):
        joint_fit(HEIGHTS, ORDERS, means, covariance(HEIGHTS, ORDERS, 100))


def test_heights_that_wrapped_stay_out_unless_asked_for():
    run = synthetic_run(wrapped={16384: 3})
    assert [fit.heights[-1] for fit in model_of(run).fits[::2]] == [8192, 8192]
    assert model_of(run, keep_wrapped=True).joint.heights[-1] == 16384


def test_a_poor_Q_is_a_warning():
    run = synthetic_run()
    kinked = replace(
        run, replica_moments=run.replica_moments * np.where(run.heights == 2048, 1.02, 1)[:, None]
    )
    assert any("does not describe the data" in warning for warning in model_of(kinked).warnings)
    assert not any("does not describe the data" in warning for warning in model_of(run).warnings)

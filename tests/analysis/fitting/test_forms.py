"""The algebra of one series, against the textbook formulas for a linear Gaussian model."""

import numpy as np
import pytest
from scipy import special, stats

from dasp.analysis.fitting.forms import ALIKE, CROSSOVERS, WIDTHS, Law, Terms, fit_series
from dasp.analysis.fitting.points import gather

HEIGHTS, ORDERS = 2 ** np.arange(4, 11), np.array([2, 3])
L, N = np.repeat(HEIGHTS, 2), np.tile(ORDERS, len(HEIGHTS))
LOGS = (
    (1 + 1.7 * (N - 1)) * np.log(L) + N * (L**-0.5 - 2 / L) + 2e-3 * np.random.default_rng(1).normal(size=14)
)
FREE = np.column_stack([(N - 1) * np.log(L), N == 2, N == 3])


def points(logs=LOGS):
    mean = np.exp(logs).reshape(-1, 2)
    return gather(HEIGHTS, ORDERS, mean, 3e-3 * mean, None).correlated(0.6)


def textbook(crossover, width):
    """The evidence, D, its variance, and the fitted values without the remainder."""
    orders, ratio = np.outer(N, N) * ALIKE ** np.abs(N - N[:, None]), crossover**2 / np.outer(L, L)
    smooth = width**2 * orders * (ratio**0.5 + ratio)
    rest = points().covariance + width**2 * orders * ratio**1.5 * (L[:, None] == L)
    y, inverse = LOGS - np.log(L), np.linalg.inv(smooth + rest)
    variances = np.linalg.inv(FREE.T @ inverse @ FREE)
    free = variances @ FREE.T @ inverse @ y
    evidence = (
        stats.multivariate_normal(FREE @ free, smooth + rest).logpdf(y) + np.log(np.linalg.det(variances)) / 2
    )
    return evidence, free[0], variances[0, 0], np.log(L) + FREE @ free + smooth @ inverse @ (y - FREE @ free)


@pytest.fixture(scope="module")
def forms():
    return fit_series(points(), Terms((0.5, 1.0), 0.1), Law(1.0))


def test_each_form_and_its_weight_are_those_of_generalised_least_squares(forms):
    found = [textbook(0.1 * crossover, width) for crossover in CROSSOVERS for width in WIDTHS]
    evidence, D, variance, fitted = map(np.array, zip(*found, strict=True))
    weights = special.softmax(evidence - np.log(np.outer(CROSSOVERS, WIDTHS)).ravel())
    fitting = (forms.chi_squared < forms.dof).ravel()  # the errors of the others are inflated
    assert fitting.sum() > 10
    np.testing.assert_allclose(forms.values[..., 0].ravel(), D, rtol=1e-7)
    np.testing.assert_allclose(forms.variances[..., 0].ravel()[fitting], variance[fitting], rtol=1e-5)
    np.testing.assert_allclose(forms.weights.ravel(), weights, rtol=1e-5)
    np.testing.assert_allclose(forms.curve(HEIGHTS, ORDERS).ravel(), weights @ fitted, atol=1e-7)


def test_the_response_is_that_of_the_forms_to_other_data(forms):
    change = 0.01 * np.sin(np.arange(14))
    moved = fit_series(points(LOGS + change), forms.terms, forms.law).values - forms.values
    assert forms.response[0, :-1] @ change == pytest.approx((forms.weights * moved[..., 0]).sum(), rel=1e-6)

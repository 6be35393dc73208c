"""The exponent of one quantity, and what the average finds out about a table."""

import numpy as np
import pytest
from synthetic import correlation, scaling_form, tabled

from dasp.analysis import Options
from dasp.analysis.fitting.average import fit_alone, with_correlation
from dasp.analysis.fitting.choice import fit_all
from dasp.analysis.fitting.forms import Law
from dasp.analysis.fitting.points import gather
from dasp.analysis.fitting.task import Task
from dasp.analysis.measured import Moments
from dasp.analysis.samples import Samples
from dasp.exact import Theory

HEIGHTS, ORDERS = 2 ** np.arange(4, 15), np.arange(1, 6)


@pytest.mark.parametrize(("exponent", "logarithm"), [(-0.5, 0), (0, 0), (3.9, 0), (-1, 1)])
def test_one_quantity_gives_its_exponent(exponent, logarithm):
    truth = HEIGHTS ** float(exponent) * (np.log(HEIGHTS) + 1) ** logarithm * (1 + HEIGHTS**-0.7)
    noise = 1e-3 * np.random.default_rng(1).standard_normal((20, len(HEIGHTS)))
    theory = Theory(logarithm=logarithm)
    found = np.array(
        [fit_alone(HEIGHTS, truth * (1 + one), 1e-3 * truth, None, theory).estimate() for one in noise]
    )
    assert 0.3 < np.sqrt(np.mean(((found[:, 0] - exponent) / found[:, 1]) ** 2)) < 1.3
    assert np.median(found[:, 1]) < 0.01


@pytest.mark.parametrize("true", [0, 0.6, 0.97])
def test_the_correlation_between_a_tables_orders_is_found(true):
    truth, found = scaling_form(HEIGHTS, ORDERS[1:]), []
    for noise in np.random.default_rng(1).standard_normal((8, 11, 4)):
        mean = truth * (1 + 1e-3 * noise @ np.linalg.cholesky(correlation(4, true)).T)
        covariance = with_correlation(
            gather(HEIGHTS, ORDERS[1:], mean, 1e-3 * mean, None), Law(1.0)
        ).covariance
        found.append(covariance[0, 1] / covariance[0, 0])
    assert np.median(found) == pytest.approx(true, abs=0.15)


@pytest.mark.parametrize("heights", [HEIGHTS[:3], HEIGHTS[:5]], ids=len)
@pytest.mark.parametrize("scatter", [0, 1e-16, 1e-3])
@pytest.mark.parametrize("D", [0, 2])
def test_a_quantity_that_is_a_pure_power_or_a_constant_is_fitted_or_refused(heights, scatter, D):
    """All its orders stray as one, so their covariance is singular."""
    values = heights**D * (1 + scatter * np.random.default_rng(1).standard_normal((32, len(heights))))
    samples, none = Samples(np.ones(values.shape), values[..., None] ** ORDERS), 0 * heights
    error = samples.error
    moments = Moments(samples.mean, error, np.nan * error, heights, ORDERS, error > 0, none, none, none)
    best = fit_all(Task(moments, samples, Options(), Theory()), only_best=True).best
    if not (best.failure and scatter < 1e-3):
        assert abs(best.D - D) < 3 * best.D_error < 0.2


def test_an_exact_power_law_in_a_table_gives_its_exponent():
    mean = HEIGHTS[:, None] ** (1 + 1.25 * (ORDERS - 1))
    best = tabled(HEIGHTS, ORDERS, mean, 1e-18 * mean).best
    assert abs(best.D - 1.25) < 3 * best.D_error < 1e-4

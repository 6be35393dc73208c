"""The moment ratios g_n."""

import json

import numpy as np
import pytest
from synthetic import scaling_form, tabled

import dasp
from dasp import exact
from dasp.analysis import Options, analyse, to_json
from dasp.analysis.errors.ratios import moment_ratios
from dasp.analysis.measured import Moments
from dasp.analysis.samples import Samples

HEIGHTS = [16, 32, 64]


def g(moments, n):
    return moments[n - 1] * moments[0] ** (n - 2) / moments[1] ** (n - 1)


@pytest.fixture(scope="module")
def run():
    return dasp.simulate(dasp.Parameters(2, height=64, width=512, replicas=64, seed=1, chunk_size=4096))


@pytest.mark.parametrize("estimator", ["hedged", "raw"])
def test_a_run_has_the_exact_ratios(run, estimator):
    (model,) = json.loads(to_json(analyse(run, Options(estimator=estimator))))["models"]
    rows = [row for row in model["ratios"] if row["order"] <= 5]
    assert [(row["height"], row["order"]) for row in rows] == [(L, n) for L in HEIGHTS for n in (3, 4, 5)]
    for row in rows:
        n = row["order"]
        assert row["exact"] == pytest.approx(g([exact.moment(2, row["height"], k) for k in range(1, 6)], n))
        assert row["limit"] == pytest.approx(g([exact.amplitude(2, k) for k in range(1, 6)], n))
        assert abs(row["mean"] - row["exact"]) < 4 * row["error"] < 0.05 * row["exact"]


def test_a_blind_analysis_shows_no_exact_ratio(run):
    ratios = analyse(run, Options(blind=True))[0].ratios
    assert np.isnan(ratios.exact).all() and np.isnan(ratios.limit).all()
    assert np.isfinite(ratios.mean).all()


@pytest.mark.parametrize("known_mean", [np.nan, 1.0])
def test_the_error_allows_for_the_correlation_of_the_orders(known_mean):
    """Sizes that are uniform up to a cutoff have g_3 = 9/8."""
    deviations, none = [], np.zeros(1, int)
    for sizes in np.random.default_rng(1).uniform(0, 2, (300, 64, 1, 200)):
        samples = Samples(np.full((64, 1), 200.0), (sizes[..., None] ** [1, 2, 3]).sum(axis=2))
        known = np.array([[known_mean, np.nan, np.nan]])
        moments = Moments(
            samples.mean, samples.error, known, none + 1, np.arange(1, 4), samples.mean > 0, none, none, none
        )
        ratios, _ = moment_ratios(moments, samples, exact.Theory(), stationary=True)
        deviations.append((ratios.mean - 9 / 8) / ratios.error)
    assert np.sqrt(np.mean(np.square(deviations))) == pytest.approx(1, abs=0.15)


def test_a_table_gets_a_bound_and_needs_orders_1_and_2():
    mean = scaling_form(HEIGHTS, [1, 2, 3])
    ratios = tabled(HEIGHTS, [1, 2, 3], mean, mean * [0.01, 0.02, 0.03]).ratios
    np.testing.assert_allclose(ratios.mean[:, 0], g(mean.T, 3))
    np.testing.assert_allclose(ratios.error / ratios.mean, np.hypot(0.03 + 0.01, 2 * 0.02))
    assert ratios.bounded.all()
    assert not tabled(HEIGHTS, [2, 3], mean[:, 1:], mean[:, 1:] / 100).ratios.mean.size

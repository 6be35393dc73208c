"""The plan of `dasp reproduce`, and its measurements on data whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from synthetic import covariance, scaling_form, synthetic_run

from dasp import Rule, exact
from dasp.analysis import JointData, joint_fit
from dasp.reproduce import bias, slopes, small_piles
from dasp.reproduce.long_replicas import measure_long_replicas
from dasp.reproduce.plan import SIZES, make_plan

HEIGHTS = tuple(1 << k for k in range(4, 15))


def test_no_two_runs_share_a_seed():
    plans = [make_plan(size, seed) for size in SIZES for seed in (0, 1, 2)]
    seeds = [given.seed for plan in plans for given in plan.files.values()]
    assert len(set(seeds)) == len(seeds)


@pytest.mark.parametrize("size", SIZES)
def test_the_scale_changes_only_the_replicas(size):
    least, plain, more = (make_plan(size, 1, scale).files for scale in (1e-9, 1, 3))
    assert more == {name: replace(given, replicas=3 * given.replicas) for name, given in plain.items()}
    assert all(2 <= least[name].replicas <= given.replicas for name, given in plain.items())


@pytest.mark.parametrize("size", SIZES)
def test_the_cylinders_are_too_wide_to_wrap(size):
    for given in make_plan(size).files.values():
        assert given.width >= 14 * np.sqrt(given.rule.variance * given.height)


def measured(replicas):
    """Means that are not the exact ones, with a covariance like that of real runs."""
    means = scaling_form(HEIGHTS, bias.ORDERS)
    return JointData(HEIGHTS, bias.ORDERS, means, covariance(HEIGHTS, bias.ORDERS, replicas), np.inf)


def test_more_data_need_a_form_with_less_bias():
    few, many = (bias.choose(bias.study_bias(Rule.of(4), measured(replicas))) for replicas in (1, 10_000))
    assert abs(many.bias) < abs(few.bias) / 10
    assert max(abs(few.ratio), abs(many.ratio)) < 1 / 3


def test_the_bias_is_the_mean_offset_of_noisy_fits():
    data = measured(100)
    trial = next(t for t in bias.study_bias(Rule.of(4), data) if (t.min_height, t.terms) == (16, 2))
    known = np.column_stack([exact.moments(4, HEIGHTS, order) for order in bias.ORDERS])
    scale = (known / data.means).ravel()
    relative = data.covariance / np.outer(data.means, data.means)
    noise = np.random.default_rng(3).multivariate_normal(np.zeros(len(scale)), relative, 25)
    given = data.covariance * np.outer(scale, scale)
    found = [joint_fit(HEIGHTS, bias.ORDERS, known * (1 + row.reshape(-1, 2)), given).D for row in noise]
    assert abs(trial.ratio) > 3
    assert np.mean(found) - 1.5 == pytest.approx(trial.bias, abs=3 * trial.error / 5)


def test_the_choice_passes_over_bias_misfit_and_failure():
    biased, missing = bias.Trial(16, 1, 0.4, 1.0, 0.0), bias.Trial(16, 2, 0.0, 2.0, 0.7)
    failed = bias.Trial(512, 5, np.nan, np.nan, np.nan)
    sound, wasteful = bias.Trial(32, 3, 0.9, 3.0, 0.3), bias.Trial(64, 4, 0.0, 4.0, 0.0)
    assert bias.choose([failed, wasteful, biased, missing, sound]) is sound
    assert bias.choose([failed, missing, biased]) is biased


def test_a_slope_has_the_right_value_and_an_honest_error():
    found = [slopes.slope([synthetic_run(4096, seed=seed)], 1024, 4096) for seed in range(100)]
    low, high = scaling_form([1024, 4096], [2])[:, 0]
    deviations = [(slope.D - (np.log(high / low) / np.log(4) - 1)) / slope.error for slope in found]
    assert abs(np.mean(deviations)) < 0.3
    assert 0.8 < np.std(deviations) < 1.25


@pytest.mark.parametrize(("memory", "least", "most"), [(0, 0.75, 1.25), (0.97, 2.5, 10)])
def test_merging_falls_short_only_when_replicas_remember(memory, least, most):
    runs = [synthetic_run(64, replicas=12, seed=seed, chunks=32, memory=memory) for seed in range(24)]
    assert least < measure_long_replicas(runs).factor < most


def test_a_hole_lies_between_topplings_of_its_row():
    cluster = np.array([[0, 0, 1, 0, 0], [0, 1, 0, 1, 0], [1, 1, 0, 0, 1], [0, 0, 0, 0, 0]], bool)
    assert small_piles.hole_share(cluster) == pytest.approx(3 / 9)


@pytest.mark.parametrize(("shape", "count"), [((2, 3, 3), 4), ((3, 2, 4), 3), ((3, 2, 3), 9)])
def test_sectors(shape, count):
    assert small_piles.count_sectors(*shape).count == count

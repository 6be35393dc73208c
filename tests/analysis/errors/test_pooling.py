"""Many files at once: what is pooled, what is kept apart, and what is never counted twice."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from synthetic import synthetic_run

import dasp
from dasp import Parameters, Rule
from dasp.analysis import Options, analyse, joint_data
from dasp.analysis.errors.pooling import pool
from dasp.analysis.experiments import grouped
from dasp.core.observable import SIZE


def pooled(*runs, **options):
    (model,) = analyse(runs, Options(**options))
    return model


def said(model, words):
    return [warning for warning in model.warnings if words in warning]


def test_files_of_different_heights_pool_at_each_height():
    tall, short = synthetic_run(256, 40, seed=1), synthetic_run(64, 24, seed=2)
    model = pooled(short, tall)
    assert (model.replicas, model.drives) == (64, 64_000_000)
    assert model.moments.heights.tolist() == [16, 32, 64, 128, 256]
    assert model.moments.replicas.tolist() == [64, 64, 64, 40, 40]
    both = np.concatenate([tall.replica_moments[:, :3], short.replica_moments]) / 1e6
    for rows, values in ((slice(3), both), (slice(3, 5), tall.replica_moments[:, 3:] / 1e6)):
        np.testing.assert_allclose(model.moments.mean[rows], values.mean(axis=0))
        np.testing.assert_allclose(model.moments.error[rows], stats.sem(values))
    assert model.sizes.counts.sum(axis=1).tolist() == model.moments.drives.tolist()


def test_replicas_weigh_by_their_drives():
    long, short = synthetic_run(16, 32, seed=1, chunks=3), synthetic_run(16, 32, seed=2)
    total = long.replica_moments.sum(axis=0) + short.replica_moments.sum(axis=0)
    np.testing.assert_allclose(pooled(long, short).moments.mean, total / 128e6)


def test_own_height_uses_each_file_once_and_makes_the_errors_more_than_nominal():
    runs = [synthetic_run(height, 32, seed=height) for height in (512, 1000, 2048, 4096)]
    own = pooled(*runs, own_height=True)
    assert own.moments.heights.tolist() == [512, 1000, 2048, 4096]
    np.testing.assert_allclose(own.moments.mean, [run.replica_moments[:, -1].mean(0) / 1e6 for run in runs])
    assert not own.plain.nominal
    assert pooled(*runs).plain.nominal


def test_rules_and_starts_make_models_of_their_own():
    runs = [
        synthetic_run(16, rule=Rule.of("1,2,1")),
        synthetic_run(16, rule=Rule.of(4)),
        synthetic_run(16, init="empty", warm_up=1000),
        synthetic_run(16, init="empty"),
        synthetic_run(16),
    ]
    assert [(model.label, model.replicas) for model in analyse(runs)] == [
        ("K=3", 64),
        ("K=3 from an empty lattice", 64),
        ("K=3 from an empty lattice, warm-up 1,000", 64),
        ("K=4", 64),
        ("rule 1,2,1", 64),
    ]


@pytest.mark.parametrize(
    "change",
    [{}, {"replicas": 20}, {"height": 32}, {"width": 600}, {"chunk_size": 500}, {"warm_up": 9}],
    ids=str,
)
def test_a_reused_seed_adds_nothing(change):
    given = Parameters(Rule.of(3), height=64, width=256, replicas=32, seed=5, chunk_size=1000)
    first, second = dasp.simulate(given), dasp.simulate(replace(given, **change))
    alone, both = pooled(first), pooled(first, second)
    assert (both.replicas, both.drives) == (32, 32_000)
    np.testing.assert_array_equal(both.moments.mean, alone.moments.mean)
    np.testing.assert_array_equal(both.moments.error, alone.moments.error)
    np.testing.assert_array_equal(both.flux.squared.error, alone.flux.squared.error)
    np.testing.assert_array_equal(both.sizes.counts, alone.sizes.counts)
    assert said(both, "same seed (5)")
    assert not said(alone, "same seed")


def test_the_continued_file_wins_over_its_older_copy():
    old, new = synthetic_run(64, 20, name="old.h5"), synthetic_run(64, 50, name="new.h5")
    for runs in ((old, new), (new, old)):
        model = pooled(*runs)
        assert (model.sources, model.replicas) == (("new.h5",), 50)
        assert said(model, "old.h5 is left out")


def test_one_seed_at_several_heights_keeps_its_correlation():
    """The top of a tall pile is the short pile of the same seed, so the files must act as the tallest."""
    given = Parameters(Rule.of(3), height=128, width=512, replicas=32, seed=3, chunk_size=2000)
    runs = [dasp.simulate(replace(given, height=height)) for height in (16, 32, 64, 128)]
    options = Options(min_height=16, own_height=True)
    apart, together = joint_data(runs, options), joint_data(runs[-1:], replace(options, own_height=False))
    np.testing.assert_allclose(apart.covariance, together.covariance, rtol=1e-8)
    assert apart.samples == pytest.approx(32)
    model = pooled(*runs, min_height=16, own_height=True)
    assert model.plain.nominal
    assert model.replicas == 32


def test_different_seeds_at_different_heights_are_uncorrelated():
    runs = [synthetic_run(height, seed=height) for height in (512, 1024)]
    covariance = joint_data(runs, Options(own_height=True, orders=(2,))).covariance
    assert covariance[0, 1] == 0
    assert (covariance.diagonal() > 0).all()


def test_a_wide_run_displaces_one_that_wrapped_at_the_heights_where_it_did():
    narrow = synthetic_run(128, seed=1, wrapped={64: 1, 128: 30}, name="narrow.h5")
    wide = synthetic_run(64, 32, seed=2)
    model = pooled(narrow, wide)
    assert model.moments.replicas.tolist() == [96, 96, 32, 64]
    assert model.moments.wrapped.tolist() == [0, 0, 0, 30]
    assert np.isfinite(model.moments.exact[:, 1]).tolist() == [True, True, True, False]
    assert said(model, "narrow.h5: 30 avalanches wrapped")
    assert pooled(narrow, wide, keep_wrapped=True).moments.replicas.tolist() == [96, 96, 96, 64]


def test_a_file_with_no_finished_chunk_is_passed_over():
    run = synthetic_run(64, name="new.h5")
    sums = {name: 0 * value for name, value in vars(run).items() if isinstance(value, np.ndarray)}
    empty = replace(run, **sums)
    assert pooled(empty, synthetic_run(64, seed=2)).replicas == 64
    model = pooled(empty)
    assert said(model, "new.h5 has no finished chunk")
    assert [fit.failure for fit in model.fits] == ["there are no moments yet"] * 3


def test_many_files_of_different_heights_share_rows_and_lose_nothing():
    runs = [synthetic_run(17 + 7 * seed, replicas=16, seed=seed) for seed in range(50)]
    every = pool(grouped(runs)[0], Options())
    folded, whole = every.moments(), every.stacked(lambda one: one.moments(SIZE), 10)
    assert len(folded.weights) < len(whole.weights) == 800
    np.testing.assert_allclose(folded.mean, whole.mean)
    np.testing.assert_allclose(folded.error, whole.error, rtol=0.1)
    (model,) = analyse(runs)
    assert len(model.joint.heights) <= 32 < len(model.best.heights) == len(every.heights)
    assert all(abs(fit.D - 1.5) < 3 * fit.D_error for fit in (model.best, model.joint))

"""Chunk merging on AR(1) series, whose errors and correlation times are known."""

import warnings

import numpy as np
import pytest
from synthetic import ar1, relative_scatter, scaling_form, synthetic_run

from dasp.analysis import merge_run
from dasp.analysis.errors.merging import best_error, find_plateau, merge_levels
from dasp.analysis.samples import Samples

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # it complains of its optional plotting dependencies
    import pyblock

MEAN = 100.0


def merged(series):
    """Blocks, error and its error by [level, series], then the plateau and the best error by series."""
    samples = Samples(np.ones((len(series), 1)), MEAN + series[:, None, :])
    blocks, error, error_of_error = merge_levels(samples)
    plateau = find_plateau(blocks, error)
    return blocks, error[:, 0], error_of_error[:, 0], plateau[0], best_error(blocks, error, plateau)[0]


def variance_of_mean(length, memory):
    lags = np.arange(1, length)
    return (1 + 2 * ((1 - lags / length) * memory**lags).sum()) / length


@pytest.mark.parametrize("memory", [0, 0.5, 0.9, -0.5])
def test_the_plateau_gives_the_known_error(memory):
    *_, plateau, best = merged(ar1(np.random.default_rng(1), (1 << 14, 100), memory))
    assert np.mean(plateau >= 0) > 0.95
    assert best.mean() == pytest.approx(np.sqrt(variance_of_mean(1 << 14, memory)), rel=0.04)


def test_each_level_has_the_known_error_and_the_known_scatter():
    length, memory = 4096, 0.6
    blocks, error, error_of_error, *_ = merged(ar1(np.random.default_rng(2), (length, 500), memory))
    assert blocks.tolist() == [length >> level for level in range(12)]
    for level in range(8):
        expected = np.sqrt(variance_of_mean(1 << level, memory) / blocks[level])
        assert error[level].mean() == pytest.approx(expected, rel=0.03)
    for level in range(3, 9):  # where blocks are nearly independent
        assert error[level].std() == pytest.approx(error_of_error[level].mean(), rel=0.12)


@pytest.mark.parametrize("memory", [0, 0.7, 0.9])
def test_levels_and_plateau_are_those_of_pyblock(memory):
    series = ar1(np.random.default_rng(3), (8192, 20), memory)
    _, error, error_of_error, plateau, _ = merged(series)
    theirs = pyblock.blocking.reblock(series.T)
    np.testing.assert_allclose(error, [level.std_err for level in theirs], rtol=1e-8)
    np.testing.assert_allclose(error_of_error, [level.std_err_err for level in theirs], rtol=1e-8)
    optimal = np.array(pyblock.blocking.find_optimal_block(len(series), theirs))
    assert ((plateau >= optimal) | (plateau < 0)).all()  # ours is the stricter rule
    assert np.mean(plateau == optimal) >= 0.8


def test_a_memory_as_long_as_the_series_leaves_no_plateau_and_a_lower_bound():
    _, error, _, plateau, best = merged(ar1(np.random.default_rng(4), (512, 200), 0.99))
    assert np.mean(plateau < 0) > 0.95
    assert (best > 3 * error[0]).all()
    assert best.mean() < np.sqrt(variance_of_mean(512, 0.99))


def test_an_odd_chunk_out_is_not_lost():
    series = np.zeros((37, 1))
    series[-1] = 37
    blocks, error, *_ = merged(series)
    assert blocks.tolist() == [37, 18, 9, 4, 2]
    assert (error > 0.5).all()


def test_a_run_has_the_known_correlation_time():
    memory, chunks = 0.8, 4096
    mergings = [merge_run(synthetic_run(16, 1, seed, memory, chunks=chunks)) for seed in range(40)]
    time = np.mean([merging.correlation_time[0, 1] for merging in mergings])
    assert time == pytest.approx((1 + memory) / (1 - memory) / 2, rel=0.12)
    error = (scaling_form([16]) * relative_scatter([16]))[0, 1] * np.sqrt(variance_of_mean(chunks, memory))
    assert np.mean([merging.best_error[0, 1] for merging in mergings]) == pytest.approx(error, rel=0.06)


def test_replicas_of_one_chunk_are_independent_from_the_start():
    merging = merge_run(synthetic_run(64, replicas=50))
    assert (merging.plateau == 0).all()
    np.testing.assert_allclose(merging.correlation_time, 0.5)
    np.testing.assert_allclose(merging.best_error, merging.replica_error)


def test_one_chunk_cannot_be_merged():
    assert merge_run(synthetic_run(64, replicas=1)) is None

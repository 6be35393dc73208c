import numpy as np
import pytest
from scipy import stats

from dasp.analysis.samples import Samples, effective_count


def test_equal_weights_give_the_textbook_mean_and_error():
    values = np.random.default_rng(1).gamma(2, size=(30, 2, 3))
    samples = Samples(np.full((30, 2), 7.0), 7 * values)
    np.testing.assert_allclose(samples.mean, values.mean(axis=0))
    np.testing.assert_allclose(samples.error, stats.sem(values))
    np.testing.assert_allclose(samples.count, 30)


@pytest.mark.parametrize("power", [0.5, 0.25], ids=["independent drives", "replicas that remember"])
def test_unequal_lengths_give_the_true_scatter_of_the_mean(power):
    lengths = np.repeat([1.0, 3, 20], [20, 10, 20])[:, None, None]
    values = 50 + np.random.default_rng(2).standard_normal((50, 1, 8000)) / lengths**power
    samples = Samples(lengths[..., 0], lengths * values)
    true = np.sqrt((lengths ** (2 - 2 * power)).sum()) / lengths.sum()
    assert samples.mean.std() == pytest.approx(true, rel=0.03)
    assert np.sqrt((samples.error**2).mean()) == pytest.approx(true, rel=0.02)


def test_one_long_replica_among_short_ones_counts_as_about_one():
    assert effective_count(np.array([1000.0] + [1.0] * 500)) < 1.01


def test_sums_near_the_largest_float_do_not_overflow():
    samples = Samples(np.ones((3, 1)), np.array([1e300, 2e300, 3e300])[:, None, None])
    assert samples.error.item() == pytest.approx(1e300 / np.sqrt(3))


def test_a_single_row_or_nothing_but_zeros_has_no_error():
    samples = Samples(np.array([[1.0, 1], [0, 1]]), np.array([[[5.0], [0]], [[0], [0]]]))
    assert samples.mean.ravel().tolist() == [5, 0]
    assert np.isnan(samples.error).all()

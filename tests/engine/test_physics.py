"""Simulations against exact values. Errors come from the scatter between replicas."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import dasp
from dasp import Lattice, Parameters, Rule
from dasp.families.directed.defaults import default_width

# ⟨s²⟩ at L = 16, 128 and 1024.
SECOND_MOMENTS = {
    "1,1": (320.20544920116663, 56048.65086370691, 10102728.70617788),
    "1,1,1": (272.8748825697966, 55320.47183439406, 10609472.052864997),
    "1,1,1,1": (233.42740820156232, 52394.71184731767, 10562648.182985686),
    "1,2,1": (190.90915600472601, 36998.21244889844, 6964658.697537357),
}
# P(s) at L = 3, from s = 0.
SIZES = {
    "1,1": "1/2 1/8 1/16 1/8 3/32 1/16 1/32",
    "1,1,1": "2/3 8/81 32/729 1376/19683 1016/19683 692/19683 412/19683 181/19683 64/19683 4/6561",
    "1,1,1,1": "3/4 81/1024 2187/65536 407025/8388608 303291/8388608 203841/8388608 127731/8388608 "
    "66291/8388608 30113/8388608 11299/8388608 3305/8388608 87/1048576 9/1048576",
    "1,2,1": "3/4 9/128 135/4096 117/2048 633/16384 929/32768 15/1024 95/16384 31/16384 9/32768",
}


def estimates(run):
    means = run.replica_moments / run.replica_drives[:, None, None]
    return means.mean(axis=0), stats.sem(means, axis=0)


@pytest.mark.parametrize("weights", SECOND_MOMENTS)
def test_the_first_two_moments(weights):
    rule = Rule.of(weights)
    run = dasp.simulate(Parameters(rule, 1024, 16384, replicas=64, seed=1, chunk_size=200_000))
    mean, error = estimates(run)
    assert (abs(mean[:, 0] - run.heights / rule.K) < 4 * error[:, 0]).all()
    assert (abs(mean[::3, 1] - SECOND_MOMENTS[weights]) < 4 * error[::3, 1]).all()
    assert (error[:, :2] < 0.004 * mean[:, :2]).all()


@pytest.mark.parametrize("weights", SIZES)
def test_the_size_distribution_of_three_rows(weights):
    """Drives 8 columns apart on a fresh lattice never meet, so their sizes are independent."""
    exact = np.array([float(Fraction(p)) for p in SIZES[weights].split()])
    sizes = Lattice.random(weights, 3, 16_000_000, seed=1).drive(np.arange(0, 16_000_000, 8))
    assert stats.chisquare(np.bincount(sizes), exact * len(sizes)).pvalue > 1e-4


@pytest.mark.parametrize("weights", SIZES)
def test_a_long_run_keeps_that_distribution(weights):
    exact = np.array([float(Fraction(p)) for p in SIZES[weights].split()])
    run = dasp.simulate(
        Parameters(Rule.of(weights), 3, 101, replicas=4, seed=1, chunks=5, chunk_size=200_000)
    )
    measured = run.histogram[0, :8] / run.drives
    np.testing.assert_allclose(measured[: len(exact)], exact[:8], rtol=0.03)


def test_a_pile_a_million_rows_deep():
    """Few drives, so only ⟨s⟩ is tested here. benchmarks/deep.py tests ⟨s²⟩."""
    rule, height = Rule.of(2), 1 << 20
    assert default_width(rule, height) < height
    run = dasp.simulate(Parameters(rule, height, 8192, replicas=12, seed=1, chunk_size=50_000))
    mean, error = estimates(run)
    assert abs(mean[-1, 0] - height / 2) < 4 * error[-1, 0] < 0.25 * height / 2
    assert not run.wrapped.any()

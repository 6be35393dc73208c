"""By default a moment takes as much of the hedge as helps."""

from dataclasses import replace

import numpy as np
import pytest

from dasp import Parameters, Rule, exact, simulate
from dasp.analysis import Options, analyse
from dasp.analysis.errors.blending import blended
from dasp.analysis.errors.pooling import pool
from dasp.analysis.experiments import grouped

GAP = Rule.from_offsets("0 1 20")


def run(rule, seed=1, **given):
    return simulate(Parameters(rule, 64, seed=seed, **{"replicas": 32, "chunk_size": 4000} | given))


@pytest.mark.parametrize("rule", [GAP, 16], ids=str)
def test_no_moment_of_a_wide_rule_is_much_worse_than_the_raw_one(rule):
    moments = analyse(run(rule))[0].moments
    assert (moments.mean > 0).all()
    assert (moments.error < 1.2 * moments.raw.error).all()
    assert (moments.error[:, 1] < 0.9 * moments.raw.error[:, 1]).all()
    np.testing.assert_array_equal(moments.mean == moments.raw.mean, ~moments.hedged)


def test_a_hedge_that_is_all_noise_is_left_out_unless_it_is_asked_for():
    (one,) = grouped([run(3)])[0]
    hedged = one.sums["replica_hedged"] * (1 + 30 * np.resize([-1, 1], (32, 1, 1)))
    noisy = replace(one, sums=one.sums | {"replica_hedged": hedged})
    default, raw, asked = (pool([noisy], Options(estimator=way)).moments() for way in (None, "raw", "hedged"))
    assert (default.error < 1.2 * raw.error).all()
    assert (asked.error[:, 1] > 100 * raw.error[:, 1]).all()


def test_a_good_hedge_is_taken_whole():
    default, asked = (analyse(run(2), Options(estimator=way))[0].moments for way in (None, "hedged"))
    np.testing.assert_array_equal(default.mean, asked.mean)


def test_a_replica_has_no_say_in_its_own_blend():
    (one,) = grouped([run(GAP)])[0]
    moments = one.sums["replica_moments"].copy()
    moments[0] *= 3
    before, after = (
        blended(replace(one, sums=one.sums | sums)).blends["size"]
        for sums in ({}, {"replica_moments": moments})
    )
    np.testing.assert_allclose(before[0], after[0], rtol=1e-6)
    assert not np.allclose(before[1], after[1], rtol=0.01)


def test_the_blend_has_no_bias_and_an_honest_error():
    truth, deviations = exact.moment(GAP, 64, 2), []
    for seed in range(1, 101):
        samples = pool(grouped([run(GAP, seed, chunk_size=1000)])[0], Options()).moments()
        deviations.append((samples.mean[-1, 1] - truth) / samples.error[-1, 1])
    assert abs(np.mean(deviations)) < 0.35
    assert 0.8 < np.std(deviations) < 1.25


@pytest.mark.parametrize(("rule", "hedged"), [(GAP, False), (3, True)], ids=str)
def test_with_few_replicas_the_rule_decides(rule, hedged):
    assert (analyse(run(rule, replicas=2, chunks=8))[0].moments.hedged[:, 1:6] == hedged).all()

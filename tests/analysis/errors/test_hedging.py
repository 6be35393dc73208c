"""Hedged moments in the analysis: which sums are used, how unlike files pool, and the test of the hedge."""

import dataclasses
import functools
import json
from pathlib import Path

import numpy as np
import pytest
from commands import call
from ranks import refusal

import dasp
from dasp import Parameters, Rule, simulate
from dasp.analysis import Options, analyse, to_json
from dasp.analysis.errors.hedging import _unskewed_t
from dasp.families.directed.engine.replica import LatticeReplica
from dasp.storage.runfile import save

pytestmark = pytest.mark.slow

FORMAT_1 = Path(__file__).parents[2] / "data" / "format-1-finished.h5"
BASE = Parameters(3, height=256, width=2048, replicas=48, seed=1, chunk_size=8192)


@functools.cache
def made(**changes):
    return simulate(dataclasses.replace(BASE, **changes))


def raw_only(run):
    return dataclasses.replace(run, replica_hedged=None, chunk_hedged=None)


def model_of(*runs, **options):
    (model,) = analyse(runs, Options(**options))
    return model


def test_orders_2_to_6_are_hedged_and_the_raw_ones_stand_beside_them():
    hedged, raw = (
        json.loads(to_json([model_of(made(), estimator=name)]))["models"][0] for name in (None, "raw")
    )
    for one, other in zip(hedged["moments"], raw["moments"], strict=True):
        assert (one["estimator"], other["estimator"]) == (
            "hedged" if 2 <= one["order"] <= 6 else "raw",
            "raw",
        )
        assert (one["raw_mean"], one["raw_error"]) == (other["mean"], other["error"])
        assert (one["error"] < other["error"]) == (one["estimator"] == "hedged")
    assert hedged["hedge_check"]["passed"]
    assert hedged["hedge_check"] == raw["hedge_check"]
    assert raw | {"hedge_check": None} == json.loads(to_json([model_of(raw_only(made()))]))["models"][0]


def test_the_option_is_checked():
    assert "hedged or raw" in refusal(Options, estimator="both")
    assert "no input has hedged sums" in call("analyse", FORMAT_1, "--estimator", "hedged", status=2).err


@pytest.mark.parametrize(
    "other",
    [
        lambda: raw_only(made(seed=2)),
        lambda: raw_only(made(seed=2, replicas=600)),
        lambda: raw_only(made(seed=2, replicas=3, chunks=100)),
        lambda: raw_only(made(seed=2, replicas=1)),
        lambda: made(seed=2, width=256, chunk_size=50_000),
        lambda: made(seed=2, replicas=4, chunks=40),
        lambda: made(engine="direct", width=0),
        lambda: dasp.load(FORMAT_1),
    ],
)
def test_adding_a_file_of_another_kind_enlarges_no_error(other):
    other = other()
    both = model_of(made(), other)
    assert both.drives == made().drives + other.drives
    for alone in (model_of(made()), model_of(other)):
        rows = np.searchsorted(both.moments.heights, alone.moments.heights)
        trusted = alone.moments.reliable
        assert (both.moments.error[rows][trusted] <= 1.0001 * alone.moments.error[trusted]).all()
    shared = np.isin(both.moments.heights, made().heights)
    assert both.moments.reliable[shared, :3].all()
    assert np.abs(both.moments.deviation[shared, :3]).max() < 4


def test_unlike_files_are_weighted_by_their_variances():
    runs = made(), raw_only(made(seed=2, replicas=600))
    one, other, both = (model.moments for model in (*map(model_of, runs), model_of(*runs)))
    np.testing.assert_allclose(both.error[:, :4] ** -2, (one.error**-2 + other.error**-2)[:, :4], rtol=0.01)
    mean = (one.mean / one.error**2 + other.mean / other.error**2) * both.error**2
    np.testing.assert_allclose(both.mean[:, :4], mean[:, :4], rtol=0.01)
    # The raw file adds next to nothing now, so the noise of the covariance decides the last per cent.
    assert model_of(*runs).joint.D_error == pytest.approx(model_of(runs[0]).joint.D_error, rel=0.05)


def test_of_two_files_with_one_seed_the_hedged_is_used():
    model = model_of(raw_only(made(replicas=96)), made())
    assert np.array_equal(model.moments.error, model_of(made()).moments.error)


def test_different_rules_never_pool():
    rules = Rule.of(2), Rule.of(2).stochastic(2), Rule.of(3), Rule.hypercubic(3), Rule.from_offsets("0 1 3")
    runs = [
        simulate(Parameters(rule, 16, replicas=2, seed=seed, chunk_size=100))
        for seed, rule in enumerate(rules)
    ]
    assert {model.rule for model in analyse(runs)} == set(rules)


def test_a_hedged_moment_of_a_few_large_avalanches_is_unreliable():
    moments = model_of(made(height=4096, chunk_size=20)).moments
    assert moments.error[-1, 1] < 0.1 * moments.mean[-1, 1]
    assert not moments.reliable[-1, 1]


def test_a_biased_simulator_is_caught_though_its_hedged_moments_look_right(monkeypatch, tmp_path):
    honest, drawn = made(), LatticeReplica._drawn_slabs

    def biased(*arguments):
        """In every 16th row, one site in 32 is full."""
        for rows in drawn(*arguments):
            rows[8::16, 0::8] &= 0xFE
            rows[8::16, 1::8] |= 0x01
            yield rows

    monkeypatch.setattr(LatticeReplica, "_drawn_slabs", biased)
    run = simulate(dataclasses.replace(BASE, seed=2, replicas=400))
    moments = model_of(run).moments
    hedged, raw = (abs(values.mean[-1, 1] / moments.exact[-1, 1] - 1) for values in (moments, moments.raw))
    assert hedged < raw / 2

    for model in (
        model_of(run),
        model_of(run, blind=True),
        model_of(run, honest),
        model_of(run, estimator="raw"),
    ):
        assert not model.hedge_check.passed
        assert "DISAGREE" in " ".join(model.warnings)
        assert not any(fit.reliable for fit in model.all_fits)
    save(run, tmp_path / "biased.h5")
    ending = call("analyse", tmp_path / "biased.h5")
    assert "DISAGREE" in ending.out
    assert "biased.h5" in next(line for line in ending.err.splitlines() if "DISAGREE" in line)


def test_sites_that_topple_together_are_caught_though_each_has_the_right_chance(monkeypatch):
    drawn = LatticeReplica._drawn_slabs

    def copied(*arguments):
        """In every 64th row, every second site repeats its neighbour."""
        for rows in drawn(*arguments):
            rows[8::64] = (rows[8::64] & 0x55) * 3
            yield rows

    assert not any("WANDER" in warning for warning in model_of(made(replicas=200)).warnings)
    monkeypatch.setattr(LatticeReplica, "_drawn_slabs", copied)
    model = model_of(simulate(dataclasses.replace(BASE, replicas=200)))
    assert model.hedge_check.passed
    assert any("WANDER" in warning for warning in model.warnings)
    assert not any(fit.reliable for fit in model.all_fits)


def test_the_test_of_the_hedge_is_quiet_on_honest_runs_of_few_replicas():
    runs = (made(seed=seed, height=32, replicas=3) for seed in range(30))
    deviations = np.array([model_of(run, corrections=()).hedge_check.deviation for run in runs])
    assert 1 < np.abs(deviations).max() < 4


def test_the_test_of_the_hedge_allows_for_a_lack_of_large_avalanches():
    """Each column is a run of 400 replicas, with a heavy tail and a true mean of 0."""
    sums = np.random.default_rng(1).lognormal(0, 1.25, (400, 10_000)) - np.exp(1.25**2 / 2)
    plain = sums.mean(axis=0) / sums.std(axis=0) * 400**0.5
    t = _unskewed_t(sums.sum(axis=0), sums - sums.mean(axis=0))
    gaussian = 0.00135
    assert np.mean(t < -3) < 4 * gaussian < np.mean(plain < -3)

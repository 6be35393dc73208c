"""The warnings, on real runs that deserve them and on one that does not."""

from dataclasses import replace

import numpy as np
import pytest

import dasp
from dasp import Parameters, Rule
from dasp.analysis import Options, analyse

GOOD = Parameters(Rule.of(3), height=256, width=512, replicas=64, seed=1, chunk_size=8192)


def model_of(**change):
    return analyse([dasp.simulate(replace(GOOD, **change))])[0]


def warning(model, words):
    (found,) = [text for text in model.warnings if words in text]
    return found


@pytest.mark.parametrize("rule", [2, 3, "1,2,1"])
def test_a_good_run_has_no_warning_and_agrees_with_every_exact_value(rule):
    model = model_of(rule=Rule.of(rule))
    assert model.warnings == ()
    assert model.joint.reliable
    assert np.isfinite(model.moments.exact[:, : 10 if rule == 2 else 3]).all()
    for estimates in (model.moments, model.slopes, model.flux.mean, model.flux.squared):
        assert 0.3 < np.nanmax(np.abs(estimates.deviation)) < 4


def test_one_long_replica_is_unreliable_and_is_told_which_run_would_mend_it():
    model = model_of(replicas=1, chunks=32)
    text = warning(model, "errors are unreliable")
    assert "too few independent replicas (1; 16 needed)" in text
    assert "no plateau" in text
    assert "dasp run -K 3 -L 256 --replicas 256 --chunks 1" in text
    assert not model.moments.reliable.any()
    np.testing.assert_allclose(model.moments.error, model.mergings[0].best_error)


def test_few_replicas_get_the_larger_of_the_two_errors():
    model = model_of(replicas=3, chunks=16)
    assert "(3; 16 needed)" in warning(model, "errors are unreliable")
    (merging,) = model.mergings
    np.testing.assert_allclose(model.moments.error, np.maximum(merging.best_error, merging.replica_error))


def test_enough_long_replicas_get_the_error_between_replicas():
    model = model_of(replicas=16, chunks=4)
    assert model.moments.reliable[:, :5].all()
    np.testing.assert_allclose(model.moments.error, model.mergings[0].replica_error)


def test_one_chunk_has_means_and_no_errors():
    model = model_of(replicas=1)
    assert (model.moments.mean > 0).all()
    assert np.isnan(model.moments.error).all()
    assert all("no errors" in fit.failure for fit in model.fits)


def test_a_long_replica_that_outweighs_the_short_ones_is_named():
    long = dasp.simulate(replace(GOOD, replicas=1, chunks=64, seed=2))
    (model,) = analyse([dasp.simulate(GOOD), long], Options(estimator="raw"))
    assert "seed 2 outweigh the rest" in warning(model, "errors are unreliable")
    assert not model.moments.reliable.any()


def test_an_empty_start_is_not_stationary():
    model = model_of(init="empty", warm_up=200_000)
    assert "--init random" in warning(model, "not stationary")
    assert not model.stationary
    assert not any(fit.reliable for fit in model.fits if not fit.failure)


def test_wrapped_avalanches_are_reported_and_not_fitted():
    model = model_of(width=24)
    assert "larger --width" in warning(model, "wrapped round")
    assert 256 not in model.joint.heights
    assert np.isnan(model.moments.exact[-1, 1:]).all()


def test_moments_that_hang_on_a_few_avalanches_are_unreliable():
    model = model_of(chunk_size=20)
    assert "256" in warning(model, "a few large avalanches")
    assert not model.moments.reliable[-1, 4]
    assert not model.joint.reliable


def test_an_unfinished_run_says_how_far_it_is():
    run = dasp.simulate(GOOD)
    (model,) = analyse([replace(run, parameters=replace(GOOD, chunks=2))])
    assert "524,288 of its 1,048,576 drives" in warning(model, "unfinished")
    assert "low" not in warning(model, "unfinished")


def test_an_unfinished_direct_run_says_that_it_may_lack_its_largest_avalanches():
    run = dasp.simulate(Parameters(3, height=32, replicas=32, seed=1, chunk_size=1000, engine="direct"))
    (model,) = analyse([replace(run, parameters=replace(run.parameters, replicas=64))])
    assert "may be a little low" in warning(model, "unfinished")


def test_a_wrong_simulation_is_caught_by_the_exact_moments():
    run = dasp.simulate(replace(GOOD, rule=Rule.of("1,2,1")))
    (model,) = analyse([replace(run, parameters=replace(GOOD, rule=Rule.of(4)))])
    assert "--verify" in warning(model, "from its exact value")


def test_other_rules_are_not_pooled_with_the_papers_nor_judged_by_its_theory():
    rules = Rule.of(3), Rule.hypercubic(3), Rule.of(3).stochastic(3)
    runs = [dasp.simulate(GOOD)] + [
        dasp.simulate(Parameters(rule, 512, None, 64, seed=1, chunk_size=8192)) for rule in rules[1:]
    ]
    models = {model.rule: model for model in analyse(runs)}
    critical, stochastic = (models[rule] for rule in rules[1:])
    assert [models[rule].replicas for rule in rules] == [64] * 3
    assert abs(critical.best.D - 2) < 3 * critical.best.D_error
    assert [fit.reliable for fit in critical.all_fits] == [True, False, False, False]
    assert np.isnan(stochastic.theory.D)
    assert stochastic.warnings == ()

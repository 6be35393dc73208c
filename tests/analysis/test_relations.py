"""All the exponents of a model, the relations between them, and the collapse."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dasp
from dasp import Parameters
from dasp.analysis import Options, analyse, to_json
from dasp.analysis.linked import Linked, combined_error
from dasp.rules import btw, oslo

pytestmark = pytest.mark.slow

HEIGHTS = (16, 32, 64, 128, 256, 512)


@pytest.fixture(scope="module")
def oslo_model():
    return analyse(dasp.simulate(Parameters(oslo(), 512, replicas=48, seed=1)))[0]


@pytest.fixture(scope="module")
def directed():
    return analyse(dasp.simulate(Parameters(3, 2048, replicas=64, seed=1, chunk_size=1 << 16)))[0]


def within(value, error, truth, most):
    return abs(value - truth) < 3 * error < most


def test_oslo_has_its_exponents_and_keeps_the_relations(oslo_model):
    duration, area, gamma = *(one.best for one in oslo_model.others), oslo_model.relations["gamma"]
    assert within(duration.D, duration.D_error, 10 / 7, 0.05)
    assert within(area.D, area.D_error, 1, 0.05)
    assert within(gamma.value, gamma.error, 63 / 40, 0.1)
    assert gamma.expected == pytest.approx(oslo_model.best.D / duration.D)
    assert [one.verdict for one in oslo_model.relations.values()] == ["holds"] * 3


def test_the_directed_pile_has_its_exponents(directed):
    duration, gamma = directed.observables["duration"], directed.relations["gamma"]
    assert duration.best.D == 1
    assert within(duration.best.tau, duration.best.tau_error, 1.5, 0.06)
    assert within(gamma.value, gamma.error, 1.5, 0.04)
    assert [one.verdict for one in directed.relations.values()] == ["holds"] * 2
    assert duration.sizes.counts.sum(axis=1).tolist() == [directed.drives] * len(directed.moments.heights)


def test_the_ratios_tend_to_their_exact_limits_and_a_ratio_without_one_gets_none(directed, oslo_model):
    far = directed.ratios.extrapolated
    assert all(
        within(far.mean[n], far.error[n], far.exact[n], 0.01 * far.exact[n])
        for n in (0, 1)
        if far.exact[n] > 0
    )
    assert far.exact[0] > 0
    assert oslo_model.observables["area"].ratios.extrapolated is None  # its mean does not scale


@pytest.mark.parametrize("rule", [3, dasp.Rule.of(2).stochastic(2), oslo()], ids=str)
def test_a_runs_sizes_by_duration_are_those_of_single_avalanches(rule):
    records = dasp.avalanches(rule, 48, 200_000, seed=1)
    run, listed = (
        analyse(given)[0].conditional
        for given in (dasp.simulate(Parameters(rule, 48, replicas=64, seed=2, chunk_size=8192)), records)
    )
    octaves = np.log2(np.maximum(records["duration"], 0.5)) // 1
    np.testing.assert_allclose(
        listed.mean, [records["size"][octaves == k].mean() for k in np.log2(listed.durations)]
    )
    top = np.flatnonzero(run.heights == 48)[: len(listed.mean)]
    assert run.durations[top].tolist() == listed.durations.tolist()
    assert (np.abs(run.mean[top] - listed.mean) <= 4 * np.hypot(run.error[top], listed.error) + 1e-9).all()


def avalanches(L, seed, gamma=1.5, count=100_000):
    """Durations up to L with α = 3/2, and sizes that go as T^γ, but as L^(3/2) at the cutoff."""
    rng = np.random.default_rng([seed, L])
    T = np.minimum(rng.random(count) ** -2.0, L * rng.gamma(8, 1 / 8, count))
    bend = np.where(T > L / 2, L ** (1.5 - gamma), 1)
    return {"size": bend * T**gamma * rng.gamma(4, 1 / 4, count), "duration": T}


def test_lists_keep_a_true_relation_and_fail_a_false_one():
    for gamma, verdict in ((1.5, "holds"), (1.0, "fails")):
        (model,) = analyse({8 * L: avalanches(8 * L, 1, gamma, 400_000) for L in HEIGHTS})
        found = model.relations["gamma"]
        assert within(found.value, found.error, gamma, 0.25)  # half the way from one to the other
        assert found.verdict == verdict


def test_exponents_of_the_same_avalanches_share_their_noise():
    rule = dasp.rules.own(lambda L, rng: np.array([L]), twins, name="twins")
    (model,) = analyse(dasp.simulate(Parameters(rule, HEIGHTS, replicas=96, seed=1, chunk_size=2000)))
    size, duration = model.best.linked[0], model.others[0].best.linked[0]
    assert np.corrcoef(size.influence, duration.influence)[0, 1] > 0.9
    assert np.linalg.norm(size.influence) == pytest.approx(model.best.statistical_error)
    assert combined_error((1, size), (-1, duration)) < 0.9 * np.hypot(size.error, duration.error)


def twins(state, count, rng):
    values = state[0] * rng.exponential(size=count)
    return {"size": values, "duration": values}


def test_the_error_of_a_sum_counts_what_is_shared_once():
    one, other = Linked(1, 5, np.array([3.0, 0])), Linked(1, 5, np.array([3.0, 0]))
    assert combined_error((1, one), (-1, other)) == pytest.approx(4 * 2**0.5)
    assert combined_error((1, one), (-1, Linked(1, 5))) == pytest.approx(5 * 2**0.5)


def test_a_wrong_exponent_worsens_the_collapse(oslo_model, directed):
    for model in (oslo_model, oslo_model.observables["duration"], directed):
        found = model.collapse()
        assert found.noise < 0.05 and 2 * found.quality < min(found.with_D_off, found.with_tau_off)
        assert model.collapse(D=1.1 * found.D).quality >= found.with_D_off


def test_the_errors_of_a_distribution_cover_the_scatter_between_seeds():
    """On one lattice with many drives a column, avalanches are correlated."""
    runs = (Parameters(3, 32, 96, replicas=24, seed=seed, chunk_size=6000) for seed in range(40))
    found = [analyse(dasp.simulate(p), Options(min_height=64))[0].sizes for p in runs]
    density, error = (np.array([getattr(one, name)[-1] for one in found]) for name in ("density", "error"))
    filled = found[0].counts[-1] > 100
    ratios = density.std(axis=0, ddof=1)[filled] / error.mean(axis=0)[filled]
    assert 0.5 < np.median(ratios) < 1.1 and ratios.max() < 1.5


def test_the_orders_of_btw_lie_on_no_line_but_are_given():
    (model,) = analyse(dasp.simulate(Parameters(btw(), (8, 12, 16, 24, 32, 48), replicas=32, seed=1)))
    assert [mu.order for mu in model.mu] == [1, 2, 3, 4, 5]
    assert within(model.mu[0].value, model.mu[0].error, 2, model.mu[1].value - 2)
    assert model.relations["gamma"].verdict == "undecided"


@pytest.mark.parametrize("rule", [3, oslo()], ids=str)
def test_records_have_fractional_orders_and_runs_say_why_not(rule):
    records, options = dasp.avalanches(rule, 16, 20_000, seed=1), Options(orders=(1.5, 2))
    (model,) = analyse(records, options)
    assert model.moments.orders[:3].tolist() == [1, 1.5, 2]
    np.testing.assert_allclose(
        model.moments.mean[0, :3] * getattr(model.rule, "K", 1), dasp.moments(records, (1, 1.5, 2))
    )
    assert model.ratios.mean[0, 0] == pytest.approx(analyse(records)[0].ratios.mean[0, 0])
    (model,) = analyse(dasp.simulate(Parameters(rule, 256, replicas=16, seed=1, chunk_size=2000)), options)
    assert any(
        "no order 1.5 (a fractional one takes single avalanches" in warning for warning in model.warnings
    )


def test_a_run_of_format_2_says_why_it_has_no_gamma():
    (model,) = analyse(Path(__file__).parents[1] / "data/format-2-direct-finished.h5")
    assert "from format 3 on" in model.relations["gamma"].reason


def test_the_json_has_the_numbers_of_the_figures(oslo_model):
    (found,) = json.loads(to_json([oslo_model]))["models"]
    gamma, area = found["relations"]["gamma"], found["observables"]["area"]
    assert gamma["value"] == oslo_model.relations["gamma"].value and gamma["expected_error"] > 0
    assert [point["mean"] for point in gamma["points"]] == oslo_model.conditional.mean.tolist()
    bins = [row for row in area["distribution"] if row["height"] == 512]
    assert sum(row["density"] * (row["high"] - row["low"]) for row in bins) == pytest.approx(1)
    assert area["collapse"]["quality"] == oslo_model.observables["area"].collapse().quality
    assert [mu["value"] for mu in area["mu"]] == [mu.value for mu in oslo_model.observables["area"].mu]


def test_the_parts_of_a_model_print_as_small_tables(directed):
    names = "moments", "slopes", "ratios", "sizes", "flux", "conditional"
    parts = [*(getattr(directed, name) for name in names), directed.mergings[0], directed.flux.survival]
    for part in [
        *parts,
        directed.collapse(),
        directed.relations["gamma"],
        replace(directed.ratios, extrapolated=None),
    ]:
        lines = repr(part).splitlines()
        assert 3 < len(lines) <= 25 and max(map(len, lines)) <= 80 and "array(" not in repr(part)
        assert "<table>" in part._repr_html_()
    assert dasp.analysis.bracket(directed.ratios.mean[0, 0], directed.ratios.error[0, 0]) in repr(
        directed.ratios
    )

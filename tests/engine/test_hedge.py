"""The hedged sums: against their definition, against exact moments, and however a replica is run."""

import dataclasses
import itertools

import numpy as np
import pytest
import sequential
import sequential_hedge
from engines import engine_for
from hypothesis import example, given, settings
from hypothesis import strategies as st
from replicas import sequential_flux
from sequential_hedge import STARTS, bin_of

from dasp import Parameters, Rule, exact, simulate
from dasp.core import kernels
from dasp.core.sums import HEDGED_ORDERS
from dasp.families.directed.engine import batch, hedge, replica

ORDERS = range(2, HEDGED_ORDERS + 1)


def hedged_sums(p, kernel=None, verify=False):
    one = engine_for(p, kernel, verify).start(0)
    return sum(one.run_chunk()["hedged"] for _ in range(p.chunks))


@settings(max_examples=25)
@given(
    p=st.builds(
        Parameters,
        rule=st.sampled_from([2, 3, 4, 5, 9, 16, (1, 2, 1), (3, 1)]),
        height=st.integers(1, 150),
        width=st.integers(16, 200),
        replicas=st.just(1),
        seed=st.integers(0, 2**64),
        chunks=st.integers(1, 3),
        chunk_size=st.integers(1, 60),
        warm_up=st.sampled_from([0, 700]),
    )
)
@example(p=Parameters(2, 4500, 24, 1, seed=1, chunk_size=500))  # steps longer than a band, and wraps
@example(p=Parameters(3, 1100, 300, 1, seed=1, chunk_size=300))
def test_the_kernel_equals_the_definition_and_every_path_agrees_to_the_bit(p):
    flux, given = sequential_flux(p), (1 / p.rule.K, hedge.values(p.rule, p.height), hedge.fineness(p))
    each = np.array(
        [[[sequential_hedge.hedged(one, *given, L, n) for n in ORDERS] for L in p.heights] for one in flux]
    )
    first, *others = (hedged_sums(p, *how) for how in itertools.product(kernels.available(), (False, True)))
    assert (np.abs(first[:, 1:] - each.sum(axis=0)) <= 1e-9 * np.abs(each).sum(axis=0)).all()
    assert first[:, 0].tolist() == flux.cumsum(axis=1)[:, np.array(p.heights) - 1].sum(axis=0).tolist()
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.parametrize(("rule", "height"), [((1, 1), 5), ((1, 1, 1), 3), ((1, 2), 3)])
def test_over_every_lattice_the_controls_add_up_to_zero(rule, height):
    rule, raw, hedged = Rule.of(rule), 0, 0
    cone = [(t, x) for t in range(height) for x in exact.light_cone(rule, t)]
    for values in itertools.product(range(rule.K), repeat=len(cone)):
        heights = [[0] * 8 for _ in range(height)]
        for (t, x), value in zip(cone, values, strict=True):
            heights[t][x] = value
        flux = [len(row) for row in sequential.drive(heights, rule.weights, 0)]
        flux += [0] * (height - len(flux))
        raw += sum(flux) ** 3
        hedged += sequential_hedge.hedged(flux, 1 / rule.K, hedge.values(rule, height), 128, height, 3)
    assert hedged == pytest.approx(raw, rel=1e-10)


def test_the_table_holds_the_moments_of_a_diffusion():
    rule, left, variance = Rule.of(3), 4096, 4 / 3
    table = hedge.values(rule, 1 << 14)[bin_of(left)]
    flux = (np.array(STARTS[: len(table)]) + STARTS[1 : len(table) + 1] - 1) / 2
    np.testing.assert_allclose(table[:, 1, 1], flux * left, rtol=1e-9)
    np.testing.assert_allclose(table[:, 0, 0], left, rtol=1e-9)
    far = bin_of(400)  # too far from 0 to end
    assert 2 * table[far, 2, 1] - (flux[far] * left) ** 2 == pytest.approx(variance * left**3 / 3, rel=0.01)
    for order in (2, 3):  # a fresh avalanche
        fresh = table[1, order, 1] * np.prod(range(1, order + 1))
        assert fresh == pytest.approx(
            3 * exact.amplitude(rule, order) * left ** (1.5 * order - 0.5), rel=0.02
        )


@pytest.mark.parametrize(("rule", "gain"), [(2, 80), (3, 50), (4, 40), ((1, 2, 1), 40), (7, 20)])
def test_hedged_moments_are_the_exact_ones_with_far_less_scatter(rule, gain):
    run = simulate(Parameters(rule, 2048, 2048, replicas=150, seed=5, chunk_size=4096))
    raw, hedged = run.replica_moments[:, :, 1:HEDGED_ORDERS] / 4096, run.replica_hedged[:, :, 1:] / 4096
    known = np.column_stack([exact.moments(rule, run.heights, order) for order in (2, 3)])
    error = hedged.std(axis=0, ddof=1) / np.sqrt(150)
    assert np.abs((hedged.mean(axis=0)[:, :2] - known) / error[:, :2]).max() < 4
    assert np.abs((raw - hedged).mean(axis=0) / (raw - hedged).std(axis=0) * np.sqrt(150)).max() < 4
    assert (raw.var(axis=0) / hedged.var(axis=0))[-1, :4].min() > gain


def test_stored_and_streamed_replicas_agree_over_many_slabs_and_batches(monkeypatch):
    stored = Parameters(3, height=700, width=520, replicas=1, seed=4, chunks=3, chunk_size=20_000)
    streamed = dataclasses.replace(stored, chunks=1, chunk_size=60_000)
    expected = hedged_sums(streamed)
    np.testing.assert_allclose(hedged_sums(stored), expected, rtol=1e-12)
    monkeypatch.setattr(batch, "SLAB_BYTES", 1)
    assert np.array_equal(hedged_sums(streamed), expected)
    monkeypatch.setattr(replica, "STORED_BATCH", 7001)
    np.testing.assert_allclose(hedged_sums(stored), expected, rtol=1e-12)


def test_a_run_from_an_empty_lattice_is_raw():
    run = simulate(Parameters(3, 32, 64, replicas=2, seed=1, chunk_size=100, init="empty"))
    assert run.replica_hedged is None
    assert run.chunk_hedged is None

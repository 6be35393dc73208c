"""The hedged sums: against their definition, against exact moments, and however a replica is run."""

import dataclasses
import functools
import itertools
from collections import Counter

import numpy as np
import pytest
import sequential_hedge
import sequential_own
from engines import engine_for
from hypothesis import example, given, settings
from hypothesis import strategies as st
from plain_piles import next_rows
from replicas import assert_hedged_as_defined, sequential_clusters
from sequential_hedge import STARTS, Row, bin_of, girth_of, variance_of

from dasp import Parameters, Rule, exact, simulate
from dasp.core import kernels
from dasp.core.sums import HEDGED_ORDERS
from dasp.families.directed.engine import batch, hedge, independent, replica


def tally_of(p, kernel=None, verify=False, stream_version=3):
    one = engine_for(p, kernel, verify, stream_version).start(0)
    tallies = [one.run_chunk() for _ in range(p.chunks)]
    return {name: sum(tally[name] for tally in tallies) for name in tallies[0]}


def hedged_sums(p):
    return tally_of(p)["hedged"]


def assert_as_defined(p, clusters, stream_version=3):
    width = {} if p.independent else {"width": p.width}
    drives = [sequential_hedge.rows_of(cluster, p.rule, p.height, **width) for cluster in clusters]
    ways = itertools.product(kernels.available(), (False, True))
    first, *others = (tally_of(p, *how, stream_version) for how in ways)
    assert_hedged_as_defined(first, drives, p, stream_version)
    flux = np.array([[row.flux for row in rows] for rows in drives])
    sizes = flux.cumsum(axis=1)[:, np.array(p.heights) - 1]
    assert first["hedged"][:, 0].tolist() == sizes.sum(axis=0).tolist()
    np.testing.assert_allclose(first["moments"][:, 2], (sizes**3.0).sum(axis=0), rtol=1e-12)
    assert first["survival"].tolist() == (flux[:, p.depths] > 0).sum(axis=0).tolist()
    assert all(np.array_equal(first[name], other[name]) for other in others for name in first)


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
@example(p=Parameters(4, 200, 256, 1, seed=2, chunk_size=500))  # the girth, across the seam
@example(p=Parameters(9, 100, 381, 1, seed=2, chunk_size=500))  # and site by site
def test_the_kernel_equals_the_definition_and_every_path_agrees_to_the_bit(p):
    assert_as_defined(p, sequential_clusters(p))


def test_a_run_of_stream_2_keeps_to_first_order():
    p = Parameters(3, 100, 256, 1, seed=3, chunk_size=200)
    assert_as_defined(p, sequential_clusters(p), stream_version=2)
    assert not hedge.values(p.rule, p.height, hedge.surprises(p, 2))[..., 2:].any()


@pytest.mark.parametrize(
    ("rule", "height", "drives"),
    [
        (2, 1, 50),
        (2, 600, 120),
        (3, 24, 4000),  # several blocks of words, each of two rounds
        (3, 700, 150),
        (4, 170, 400),
        ((1, 2, 1), 20, 1500),
        ((3, 1), 40, 300),
        ((2, 1, 1), 40, 300),
        (7, 12, 3000),
        ((3, 5, 2), 70, 600),
        (16, 100, 1000),
    ],
    ids=str,
)
def test_independent_drives_equal_their_definition(rule, height, drives):
    p = Parameters(rule, height, replicas=1, seed=6, chunk_size=drives)
    assert p.independent
    assert_as_defined(p, sequential_own.clusters(p, hedge.steps(p, 3)))


def histories(rule, height, side):
    """Every avalanche of a pile, as its rows, with its chance."""
    found = Counter({((Row(1),), ((0,) * (rule.dimension - 1),)): 1.0})
    following = functools.cache(lambda toppled: list(next_rows(rule, toppled, side)))
    girth = functools.cache(lambda toppled: girth_of(toppled, rule))
    for _ in range(height - 1):
        before, found = found, Counter()
        for (rows, toppled), so_far in before.items():
            for grains, fell, chance in following(toppled):
                row = Row(len(fell), variance_of(grains.values(), rule.K), girth(fell))
                found[(*rows, row), fell] += so_far * float(chance)
    return [(rows, chance) for (rows, _), chance in found.items()]


@pytest.mark.parametrize(
    ("rule", "height", "side"),
    [
        (Rule.of(2), 6, None),
        (Rule.of(3), 4, None),
        (Rule.of("1,2,1"), 4, None),
        (Rule.from_offsets("0 1 5"), 3, None),
        (Rule.of(2).stochastic(2), 4, None),
        (Rule.of("1,2").stochastic(3), 3, None),
        (Rule.hypercubic(3), 4, None),
        (Rule.of(3), 5, 3),  # on a cylinder that most avalanches wrap, and so without the girth
    ],
    ids=str,
)
def test_over_every_avalanche_each_surprise_adds_up_to_zero(rule, height, side):
    """In each step, for each past, and so whatever the table makes it worth."""
    levels, lengths, kept = hedge.levels(rule, height), [1, 2, 2], 5 if side else 8
    total, size, gap, raw = {}, 0, 0, 0
    given = rule, hedge.values(rule, height, kept), levels, lengths, [height], [3]
    for rows, chance in histories(rule, height, side):
        found = sequential_hedge.surprises(rows, rule, levels, lengths)
        for (first, *_), (*_, luck) in zip(sequential_hedge.steps(height, lengths), found, strict=False):
            total[rows[:first]] = total.get(rows[:first], 0) + chance * luck[:kept]
            size += chance * np.abs(luck[:kept])
        raw += chance * sum(row.flux for row in rows) ** 3
        gap += chance * sequential_hedge.hedged(rows, *given)
    assert size[[0, 2, *range(5, kept)]].min() > 0.01
    assert np.abs(list(total.values())).max() < 1e-12
    gap += (rule.K - 1) * sequential_hedge.hedged([Row()] * height, *given)  # drives that topple nothing
    assert gap == pytest.approx(raw, rel=1e-10)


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
        assert fresh == pytest.approx(3 * exact.moment(rule, left, order), rel=0.02)


@pytest.mark.parametrize("width", [2048, None])
@pytest.mark.parametrize(("rule", "gain"), [(2, 10_000), (3, 800), (4, 400), ((1, 2, 1), 800), (7, 200)])
def test_hedged_moments_are_the_exact_ones_with_far_less_scatter(rule, gain, width):
    run = simulate(Parameters(rule, 2048, width, replicas=150, seed=5, chunk_size=4096))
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


def test_sums_round_far_below_the_least_error():
    """K=2 has the least scatter, and exact moments of every hedged order."""
    run = simulate(Parameters(2, 1024, replicas=100, seed=7, chunk_size=1 << 16))
    known = np.column_stack([exact.moments(2, run.heights, order) for order in range(2, HEDGED_ORDERS + 1)])
    ratios = run.replica_hedged[:, :, 1:] / (1 << 16) / known
    error = ratios.std(axis=0, ddof=1) / 10
    assert np.abs((ratios.mean(axis=0) - 1) / error).max() < 4
    assert error[-1, 0] < 1e-5


@pytest.mark.parametrize(
    ("options", "independent"),
    [
        ({}, True),
        ({"chunk_size": 100}, True),
        ({"width": 32768}, False),
        ({"chunks": 2}, False),
        ({"init": "empty"}, False),
        ({"warm_up": 5}, False),
        ({"independent": False}, False),
    ],
    ids=str,
)
def test_drives_are_independent_unless_one_lattice_is_asked_for(options, independent):
    assert Parameters(3, 64, **options).independent is independent
    if "width" in options:
        options = {"width": 64}
    assert dataclasses.replace(Parameters(3, 64), **options).independent is independent


def test_independent_drives_over_many_slices_and_batches_are_stopped_without_a_trace(monkeypatch):
    monkeypatch.setattr(independent, "BATCH", 40_000)
    p = Parameters(3, 300, replicas=1, seed=8, chunk_size=100_001)
    one, asked = engine_for(p).start(0), itertools.count()
    assert one.run_chunk(lambda: next(asked) == 9) is None
    tally = engine_for(p).restore(one.save()).run_chunk()
    assert np.array_equal(tally["hedged"], hedged_sums(p))
    assert tally["histogram"].sum(axis=1).tolist() == [p.chunk_size] * len(p.heights)
    assert tally["hedged"][-1, 1] / p.chunk_size == pytest.approx(exact.moment(3, 300, 2), rel=0.002)

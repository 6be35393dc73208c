"""The direct engine: against exact enumeration, stored lattices, the lattice kernel and known values."""

import dataclasses
import itertools
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import sequential_hedge
from engines import engine_for
from plain_piles import exact_sizes, grain_offsets, moved, stored_sizes
from ranks import DIRECT, assert_same_numbers, dasp_run, options_for, refusal, run_here
from replicas import assert_hedged_as_defined
from scipy import stats
from sequential_hedge import Row

import dasp
from dasp import Parameters, Rule, _kernel, exact, simulate
from dasp.core import kernels, streams
from dasp.core.sums import ORDERS, SIZE_EDGES
from dasp.families.directed.engine import hedge
from dasp.families.directed.engine.batch import DEPTH_SUMS
from dasp.families.directed.engine.sampler import RECORD, is_boxed, new_sampler, traces
from dasp.run import Request

MANNA, PLANE = Rule.of(2).stochastic(2), Rule.hypercubic(3)
# Each way of keeping a row, of drawing heights and of splitting grains.
RULES = [
    MANNA,
    PLANE,
    Rule.of(3),
    Rule.of(13),
    Rule.of(3).stochastic(2),
    Rule.of("2,2").stochastic(16),
    Rule.of("1,3").stochastic(3),
    Rule.of("1,3,2,1").stochastic(5),
    Rule.from_offsets("0 1 1 63"),
    Rule.from_offsets("0 5 63").stochastic(2),
    Rule.from_offsets("1,0 -1,0 0,1 0,-1"),
    Rule.from_offsets("0,0 5,0 0,1 0,1"),
    PLANE.stochastic(2),
    Rule.hypercubic(4),
    Rule.hypercubic(5),
    Rule.hypercubic(5).stochastic(7),
]
every_rule = pytest.mark.parametrize("rule", RULES, ids=str)


def deviations(values, known):
    """Of the mean over the first axis, in errors."""
    return (values.mean(axis=0) - known) / values.std(axis=0, ddof=1) * np.sqrt(len(values))


def test_the_stochastic_rule_at_two_rows():
    assert sum(size**2 * chance for size, chance in exact_sizes(MANNA, 2).items()) / 2 == Fraction(17, 8)


@pytest.mark.parametrize(
    ("rule", "height"),
    [
        (MANNA, 2),
        (MANNA, 4),
        (PLANE, 3),
        (Rule.of(3).stochastic(2), 3),
        (Rule.of("1,2").stochastic(3), 3),
        (Rule.of("3,1,2").stochastic(4), 2),
        (PLANE.stochastic(2), 3),
        (Rule.hypercubic(4), 3),
        (Rule.from_offsets("0 1 1 4"), 3),
        (Rule.from_offsets("0,0 5,0 0,1 0,1"), 3),
    ],
    ids=str,
)
def test_small_piles_have_the_enumerated_sizes(rule, height):
    count, chances = 400_000, exact_sizes(rule, height)
    found = Counter(dasp.avalanches(rule, height, count, seed=1)["size"].tolist())
    assert set(found) <= set(chances)
    common = [size for size in chances if chances[size] * count > 20]
    observed, expected = [found[size] for size in common], [float(chances[size] * count) for size in common]
    chi_squared = sum((one - other) ** 2 / other for one, other in zip(observed, expected, strict=True))
    assert stats.chi2.sf(chi_squared, len(common)) > 1e-4


@pytest.mark.parametrize(
    ("rule", "side"), [(PLANE, 10), (MANNA, 12), (Rule.of("1,2,1").stochastic(3), 24)], ids=str
)
def test_a_stored_lattice_agrees(rule, side):
    sizes = np.array(list(stored_sizes(rule, 10, side, 66_000, seed=1)), float)[6000:]
    blocks = (sizes[:, None] ** [2, 3]).reshape(30, -1, 2).mean(axis=1)
    run = simulate(Parameters(rule, 10, replicas=1, seed=1, chunk_size=10**6))
    assert np.abs(deviations(blocks, run.replica_hedged[0, 0, 1:3] / 10**6)).max() < 4
    assert blocks[:, 0].std() / np.sqrt(30) < 0.01 * blocks[:, 0].mean()


@pytest.mark.parametrize(
    ("rule", "known"),
    [
        (PLANE, [310.4339741, 704625.2733]),
        (Rule.hypercubic(4), [274.2975811, 847483.5252]),
        (Rule.hypercubic(5), [238.5667391, 814421.9339]),
        (Rule.of(4), exact.moments(4, [16, 256], 2)),
    ],
    ids=str,
)
def test_second_moments_are_the_exact_ones(rule, known):
    run = simulate(Parameters(rule, 256, replicas=40, seed=2, chunk_size=10_000, engine="direct"))
    raw, hedged = (sums[:, [0, -1], 1] / 10_000 for sums in (run.replica_moments, run.replica_hedged))
    assert max(np.abs(deviations(values, known)).max() for values in (raw, hedged)) < 4
    assert (raw.var(axis=0) / hedged.var(axis=0))[-1] > 100


@pytest.mark.parametrize("rule", [3, (1, 2, 1), 7])
def test_the_two_engines_agree_on_every_hedged_order(rule):
    lattice = Parameters(rule, 128, 4096, replicas=60, seed=3, chunk_size=10_000)
    one, other = (
        simulate(p).replica_hedged for p in (lattice, dataclasses.replace(lattice, engine="direct", width=0))
    )
    assert np.abs(deviations(one - other, 0)).max() < 4


@every_rule
def test_flux_is_conserved_and_the_hedge_keeps_the_mean(rule):
    run = simulate(Parameters(rule, 64, replicas=40, seed=4, chunk_size=5000, engine="direct"))
    assert np.abs(deviations(run.replica_flux / 5000, 1 / rule.K)).max() < 4
    assert np.abs(deviations(run.replica_moments[..., 1:3] - run.replica_hedged[..., 1:3], 0)).max() < 4
    squares, variances = run.sums["replica_wander"].T
    assert abs(deviations(squares - variances, 0)) < 4
    assert squares.sum() == pytest.approx(variances.sum(), rel=0.05)


@every_rule
def test_every_path_gives_the_same_bits(rule):
    p = Parameters(rule, 300, replicas=1, seed=5, chunks=2, chunk_size=1500, engine="direct")
    first, *others = (simulate(p, kernel) for kernel in kernels.available())
    for other in others:
        assert_same_numbers(other, first)
        assert np.array_equal(other.replica_hedged, first.replica_hedged)


@every_rule
def test_each_row_follows_from_the_row_above(rule):
    offsets, rows_seen = grain_offsets(rule), 0
    for rows in itertools.islice(traces(rule, 70, streams.generator(6, 0, streams.AVALANCHES)), 60):
        toppled = [
            dict(zip(map(tuple, sites.tolist()), times.tolist(), strict=True)) for sites, times in rows
        ]
        assert toppled[0] == {(0,) * (rule.dimension - 1): 1}
        for above, below in itertools.pairwise(toppled):
            grains = Counter(moved(site, move) for site in above for move in offsets)
            assert set(below) <= set(grains)
            if not rule.is_stochastic:
                assert {site for site in grains if grains[site] == rule.K} <= set(below)
                assert set(below.values()) == {1}
            rows_seen += 1
    assert rows_seen > 100


def test_the_sites_of_a_deep_avalanche_outgrow_their_keys():
    """Twelve bits for each coordinate, and a drift of ten sites a row."""
    rule = Rule.from_offsets("0,0,0,0 11,0,0,0 11,1,0,0 11,0,1,0 11,0,0,1 10,0,0,0")
    rows = next(
        rows for rows in traces(rule, 600, streams.generator(1, 0, streams.AVALANCHES)) if len(rows) == 600
    )
    assert np.abs(rows[-1][0].mean(axis=0) - 599 * np.mean(rule.points, axis=0)).max() < 400
    assert rows[-1][0][:, 0].min() > 4096


@pytest.mark.parametrize("rule", [MANNA, PLANE, Rule.hypercubic(4).stochastic(3)], ids=str)
@pytest.mark.parametrize("height", [1, 2, 16, 77, 200])
def test_every_sum_equals_its_definition(rule, height):
    p = Parameters(rule, height, replicas=1, seed=7, chunk_size=300)
    sums, flux, row = np.zeros(len(p.depths), DEPTH_SUMS), np.zeros((300, height), int), 0
    sampler = new_sampler(rule, height, streams.generator(7, 0, streams.AVALANCHES), None)
    sampler.sums(300, sums.view(np.uint8), hedge.for_chunk(p, 3))
    begun, drives, before = 0, [[Row()] * height for _ in range(300)], 0
    starts = {first for first, _, _ in sequential_hedge.steps(height, hedge.steps(p, 3))}
    while not sampler.advance(0):  # a drive, or a row
        if row or sums["survival"][0] > begun:
            begun = sums["survival"][0]
            keys, times = sampler.last_row()
            flux[begun - 1, row] = times.sum()
            # The grains that reach a row are not shown, so its variance is the kernel's. `wander` tests that.
            variance = (sampler.spread - before * (row not in starts)) / rule.K**2 * (row > 0)
            sites = keys.view(np.uint32).reshape(-1, 2)[:, : rule.dimension - 1].repeat(times, axis=0)
            girth = sequential_hedge.girth_of(sites, rule) if is_boxed(rule) else 0
            drives[begun - 1][row], before = Row(int(times.sum()), variance, girth), sampler.spread
            row = (row + 1) % height if flux[begun - 1, row] else 0

    tally, sizes = engine_for(p).start(0).run_chunk(), flux.cumsum(axis=1)[:, np.array(p.heights) - 1].T
    np.testing.assert_allclose(tally["moments"], (sizes[..., None] ** np.arange(1.0, ORDERS + 1)).sum(axis=1))
    assert tally["histogram"].tolist() == [np.histogram(some, SIZE_EDGES)[0].tolist() for some in sizes]
    at = flux[:, p.depths]
    for found, power in ((tally["survival"], at > 0), (tally["flux"], at), (tally["flux_squared"], at**2)):
        assert found.tolist() == power.sum(axis=0).tolist()
    assert_hedged_as_defined(tally, drives, p, orders=(2, 5))


@every_rule
def test_records_describe_the_traced_avalanches(rule):
    assert RECORD.itemsize == _kernel.RECORD_BYTES
    traced = itertools.islice(traces(rule, 20, streams.of_records(8, 20)), 100)
    fluxes = [[int(times.sum()) for _, times in rows] for rows in traced]
    expected = [(sum(flux), len(flux), max(flux), len(flux) == 20) for flux in fluxes]
    assert dasp.avalanches(rule, 20, 100, seed=8).tolist() == expected


def test_a_stop_is_heard_inside_one_avalanche_and_leaves_no_trace():
    p = Parameters(PLANE, 1 << 14, replicas=1, seed=9, chunk_size=6000)
    one, asked = engine_for(p).start(0), itertools.count()
    whole = engine_for(p).start(0).run_chunk(lambda: next(asked) < 0)
    largest = SIZE_EDGES[np.flatnonzero(whole["histogram"][-1])[-1]]
    assert next(asked) > largest / 2**20 > 2
    assert one.run_chunk(lambda: True) is None
    assert np.array_equal(one.run_chunk()["hedged"], whole["hedged"])


@pytest.mark.parametrize("rule", [MANNA, Rule.from_offsets("0,0 5,0 0,1 0,1")], ids=str)
def test_a_run_is_stopped_and_goes_on_with_other_ranks(rule, tmp_path):
    p, path = dataclasses.replace(DIRECT, rule=rule), tmp_path / "run.h5"
    assert not run_here(p, path, stop_after=8).finished
    assert "the direct engine, and so no --width 64" in refusal(run_here, Request(width=64), path)
    assert f"{rule.flags}, not -K 2." in refusal(run_here, Request(Rule.of(2)), path)
    dasp_run(*options_for(p), "-o", path, ranks=2)
    assert_same_numbers(dasp.load(path), simulate(p))


def test_there_is_no_lattice_to_verify_or_to_drive():
    assert "--verify" in refusal(simulate, DIRECT, verify=True)
    assert "paper's family" in refusal(dasp.Lattice.random, PLANE)

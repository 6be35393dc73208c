"""A replica's sums against the sequential simulator's, however it is stored, split or interrupted."""

import dataclasses
import itertools

import numpy as np
import pytest
import sequential
from hypothesis import given, settings
from hypothesis import strategies as st
from replicas import columns_of, sequential_flux

from dasp import Lattice, Parameters, Rule, VerificationError
from dasp.core import kernels
from dasp.core.sums import ORDERS, SIZE_EDGES
from dasp.families.directed.engine import batch, replica
from dasp.families.directed.engine.replica import LatticeReplica

BASE = Parameters(Rule.of(3), height=300, width=520, replicas=1, seed=4, chunks=3, chunk_size=20_000)
FIELDS = ("moments", "histogram", "wrapped", "survival", "flux", "flux_squared")


def run(parameters, **options):
    one = LatticeReplica(parameters, 0, **options)
    return [one.run_chunk() for _ in range(one.chunks_done, parameters.chunks)]


def assert_same(chunks, others):
    for name in FIELDS:
        ours, theirs = (sum(tally[name] for tally in part) for part in (chunks, others))
        np.testing.assert_allclose(ours, theirs, rtol=1e-12 * (name == "moments"), err_msg=name)


@settings(max_examples=60)
@given(
    p=st.builds(
        Parameters,
        rule=st.sampled_from([2, 3, 4, 5, 16, (1, 2, 1), (3, 1), (2, 5, 1)]).map(Rule.of),
        height=st.integers(1, 100),
        width=st.integers(16, 200),
        replicas=st.just(1),
        seed=st.integers(0, 2**64),
        chunks=st.integers(1, 3),
        chunk_size=st.integers(1, 200),
        init=st.sampled_from(["random", "random", "empty"]),
        warm_up=st.sampled_from([0, 0, 1, 700]),
    )
)
def test_every_sum_equals_the_sequential_one(p):
    flux = sequential_flux(p)
    sizes, at = flux.cumsum(axis=1)[:, np.array(p.heights) - 1].T, flux[:, p.depths]
    for kernel, verify in itertools.product(kernels.available(), (False, True)):
        chunks = run(p, kernel=kernel, verify=verify)
        expected = {
            "moments": (sizes[:, :, None] ** np.arange(1.0, ORDERS + 1)).sum(axis=1),
            "histogram": np.array([np.histogram(row, SIZE_EDGES)[0] for row in sizes]),
            "wrapped": sum(tally["wrapped"] for tally in chunks),
            "survival": (at > 0).sum(axis=0),
            "flux": at.sum(axis=0),
            "flux_squared": (at**2).sum(axis=0),
        }
        assert_same(chunks, [expected])


def test_stored_and_streamed_replicas_agree_over_many_slabs_and_batches(monkeypatch):
    streamed = run(dataclasses.replace(BASE, chunks=1, chunk_size=60_000))
    assert_same(streamed, run(BASE))
    monkeypatch.setattr(batch, "SLAB_BYTES", 1)
    monkeypatch.setattr(replica, "STORED_BATCH", 7001)
    assert_same(streamed, run(BASE))
    assert_same(streamed, run(dataclasses.replace(BASE, chunks=1, chunk_size=60_000)))


@pytest.mark.parametrize(
    "changes", [{}, {"init": "empty", "warm_up": 10**9}, {"rule": Rule.of(7), "width": 99}]
)
def test_a_replica_goes_on_from_its_counts_and_generator(changes):
    p = dataclasses.replace(BASE, **changes)
    first = LatticeReplica(p, 0)
    head = first.run_chunk()
    assert_same([head, *run(p, state=first.state)], run(p))


@pytest.mark.parametrize("polls", [0, 1, 2])
def test_a_stopped_chunk_leaves_no_trace(polls):
    one, asked = LatticeReplica(BASE, 0), itertools.count()
    head = one.run_chunk()
    assert one.run_chunk(lambda: next(asked) >= polls) is None
    assert_same([head, one.run_chunk(), one.run_chunk()], run(BASE))


def test_verify_catches_a_damaged_lattice(monkeypatch):
    descend = batch.Batch.descend

    def damage(self, rows):
        descend(self, rows)
        rows[-1, 0] ^= 1

    monkeypatch.setattr(batch.Batch, "descend", damage)
    with pytest.raises(VerificationError, match="heights of row 299"):
        run(BASE, verify=True)


def test_verify_catches_a_wrong_size(monkeypatch):
    enter = batch.Batch.enter

    def miscount(self, top, columns):
        enter(self, top, columns)
        self._sums.view(batch.DEPTH_SUMS)["ended"]["moments"][1, 0, 0] += 1

    monkeypatch.setattr(batch.Batch, "enter", miscount)
    with pytest.raises(VerificationError, match="sum of the sizes"):
        run(BASE, verify=True)


@pytest.mark.parametrize(("rule", "width"), [(2, 9), (3, 16), (4, 21), (16, 136)])
def test_wraps_are_counted(rule, width):
    """An avalanche wraps if, followed on the unrolled cylinder, it sheds grains on more than a whole turn."""
    p = Parameters(Rule.of(rule), 128, width, 1, seed=2, chunk_size=1500)
    heights, first_rows = Lattice.random(rule, p.height, width, p.seed).heights.tolist(), []
    for column in columns_of(p):
        cluster = sequential.drive(heights, p.rule.weights, column)
        unrolled = {column}
        for t, toppled in enumerate([*cluster[1:], []][: p.height - 1] if cluster else [], start=1):
            reached = {x + offset for x in unrolled for offset in p.rule.offsets}
            if max(reached) - min(reached) >= width:
                first_rows.append(t)
                break
            unrolled = {x for x in reached if x % width in toppled}
    assert first_rows
    for kernel in kernels.available():
        wrapped = run(p, kernel=kernel)[0]["wrapped"]
        assert wrapped.tolist() == [sum(t < height for t in first_rows) for height in p.heights]


def test_the_tenth_power_of_huge_sizes_is_summed():
    """On two columns, avalanches wrap and then fill the pile."""
    p = Parameters(Rule.of(2), 1 << 16, 2, 1, seed=1, chunk_size=50)
    (tally,) = run(p, verify=True)
    assert 1e45 < tally["moments"][-1, -1] <= 50 * float(2 << 16) ** 10

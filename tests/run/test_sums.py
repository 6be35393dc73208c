"""Adding chunks into groups of replicas and bins of time."""

import dataclasses
import math

import numpy as np
import pytest
from engines import engine_for
from ranks import LONG, SHORT, assert_same_numbers, run_here

from dasp.run import Request, simulate, sums
from dasp.run.sums import Sums, chunks_per_bin
from dasp.storage.runfile import load


def test_a_run_holds_the_sums_of_its_chunks_by_replica_and_by_time():
    replicas = [engine_for(LONG).start(index) for index in range(LONG.replicas)]
    tallies = [[replica.run_chunk() for _ in range(LONG.chunks)] for replica in replicas]

    def each(name):
        return np.array([[tally.get(name, LONG.chunk_size) for tally in row] for row in tallies])

    run = simulate(LONG)
    for name in ("drives", "moments", "survival", "flux", "flux_squared", "hedged"):
        np.testing.assert_allclose(getattr(run, f"replica_{name}"), each(name).sum(1), rtol=1e-14)
    np.testing.assert_allclose(run.chunk_moments, each("moments").sum(0), rtol=1e-14)
    np.testing.assert_allclose(run.chunk_hedged, each("hedged").sum(0), rtol=1e-14)
    np.testing.assert_array_equal(run.histogram, each("histogram").sum((0, 1)))
    np.testing.assert_array_equal(run.wrapped, each("wrapped").sum((0, 1)))
    assert run.replica_count.tolist() == [1, 1, 1]


def test_long_runs_are_added_into_groups_and_bins(monkeypatch, tmp_path):
    parameters = dataclasses.replace(LONG, replicas=7, chunks=5)
    fine = simulate(parameters)
    monkeypatch.setattr(sums, "GROUPS", 3)
    monkeypatch.setattr(sums, "MOST_BINS", 4)
    coarse = simulate(parameters)
    assert coarse.replica_count.tolist() == [3, 2, 2]
    assert coarse.chunks_per_bin == 2
    np.testing.assert_allclose(coarse.replica_moments, [fine.replica_moments[g::3].sum(0) for g in range(3)])
    np.testing.assert_allclose(coarse.chunk_moments, np.add.reduceat(fine.chunk_moments, [0, 2, 4]))
    run_here(dataclasses.replace(parameters, replicas=2), tmp_path / "run.h5")
    run_here(Request(replicas=7), tmp_path / "run.h5")
    assert_same_numbers(load(tmp_path / "run.h5"), coarse)


@pytest.mark.parametrize(("chunks", "each"), [(1, 1), (4096, 1), (4097, 2), (8192, 2), (200_000, 64)])
def test_chunks_per_bin(chunks, each):
    assert chunks_per_bin(chunks) == each


def test_small_terms_are_not_lost_beside_a_large_one():
    tally, total, terms = engine_for(SHORT).start(0).run_chunk(), Sums(SHORT), [1e17] + [1.0] * 1000
    for term in terms:
        total.add(0, 0, tally | {"moments": np.full_like(tally["moments"], term)})
    assert total.arrays["chunk_moments"][0, 0, 0] == math.fsum(terms) > 1e17

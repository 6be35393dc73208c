"""The plan of `dasp reproduce`, and its measurements on data whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from synthetic import synthetic_run

from dasp.reproduce import small_piles
from dasp.reproduce.long_replicas import measure_long_replicas
from dasp.reproduce.plan import SIZES, make_plan


def test_no_two_runs_share_a_seed():
    plans = [make_plan(size, seed) for size in SIZES for seed in (0, 1, 2)]
    seeds = [given.seed for plan in plans for given in plan.files.values()]
    assert len(set(seeds)) == len(seeds)


@pytest.mark.parametrize("size", SIZES)
def test_the_scale_changes_only_the_replicas(size):
    least, plain, more = (make_plan(size, 1, scale).files for scale in (1e-9, 1, 3))
    assert more == {name: replace(given, replicas=3 * given.replicas) for name, given in plain.items()}
    assert all(2 <= least[name].replicas <= given.replicas for name, given in plain.items())


@pytest.mark.parametrize("size", SIZES)
def test_the_cylinders_are_too_wide_to_wrap(size):
    for given in make_plan(size).files.values():
        assert given.width >= 14 * np.sqrt(given.rule.variance * given.height)


@pytest.mark.parametrize(("memory", "least", "most"), [(0, 0.75, 1.25), (0.97, 2.5, 10)])
def test_merging_falls_short_only_when_replicas_remember(memory, least, most):
    runs = [synthetic_run(64, replicas=12, seed=seed, chunks=32, memory=memory) for seed in range(24)]
    assert least < measure_long_replicas(runs).factor < most


def test_a_hole_lies_between_topplings_of_its_row():
    cluster = np.array([[0, 0, 1, 0, 0], [0, 1, 0, 1, 0], [1, 1, 0, 0, 1], [0, 0, 0, 0, 0]], bool)
    assert small_piles.hole_share(cluster) == pytest.approx(3 / 9)


@pytest.mark.parametrize(("shape", "count"), [((2, 3, 3), 4), ((3, 2, 4), 3), ((3, 2, 3), 9)])
def test_sectors(shape, count):
    assert small_piles.count_sectors(*shape).count == count

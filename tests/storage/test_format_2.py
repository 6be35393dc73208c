"""Files of format 2 keep working, and each stream version keeps its numbers."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from ranks import RAW_SUMS, assert_same_numbers, dasp_run

from dasp import Parameters, Rule, load, simulate
from dasp.run.checkpoint import read_checkpoint

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("engine", ["lattice", "direct"])
def test_a_finished_file_has_the_numbers_that_its_parameters_give_today(engine):
    run = load(DATA / f"format-2-{engine}-finished.h5")
    assert (run.finished, run.parameters.engine) == (True, engine)
    assert run.replica_hedged.any()
    assert_same_numbers(run, simulate(run.parameters), RAW_SUMS)


@pytest.mark.parametrize("engine", ["lattice", "direct"])
def test_an_unfinished_file_is_continued(engine, tmp_path):
    path = Path(shutil.copy(DATA / f"format-2-{engine}-unfinished.h5", tmp_path))
    checkpoint = read_checkpoint(path)
    assert checkpoint.chunks_left
    assert checkpoint.waiting
    dasp_run("-o", path, ranks=2)
    run, unbroken = load(path), load(DATA / f"format-2-{engine}-finished.h5")
    assert_same_numbers(run, unbroken, RAW_SUMS)
    assert run.sums.keys() == unbroken.sums.keys()
    # The hedge's digits have changed, but not its order: the replicas stray as they did.
    now, then, exactly = (one.replica_hedged[:, :, 1] for one in (run, unbroken, simulate(run.parameters)))
    assert np.linalg.norm(now - then) < 0.3 * np.linalg.norm(then - exactly)


@pytest.mark.parametrize(
    ("rule", "width", "squares", "hedged_cubes"),
    [
        (Rule.of(2), 512, 682545828, 1.5055607376e12),
        (Rule.of(4), 512, 576551150, 2.9416869972e12),
        (Rule.of("1,2,1"), 512, 429530206, 1.3698910489e12),
        (Rule.of(7), 512, 611295341, 3.8939545733e12),
        (Rule.of(3), None, 653034685, 2.3292937706e12),
        (Rule.of(3).stochastic(2), None, 1016370785, 4.0362832480e12),
        (Rule.of("1,2,5").stochastic(3), None, 698804309, 2.9057312498e12),
        (Rule.hypercubic(3), None, 1496106989, 1.1542527203e13),
        (Rule.hypercubic(3).stochastic(2), None, 870962623, 8.2561193849e12),
        (Rule.hypercubic(5), None, 2453332037, 2.6932706102e13),
        (Rule.from_offsets("0 1 1 9"), None, 999977938, 6.6269105279e12),
    ],
    ids=str,
)
def test_the_streams_are_frozen(rule, width, squares, hedged_cubes):
    """A continued run would differ from an unbroken one if these changed. The squares are of stream 2."""
    engine = "lattice" if width else "direct"
    run = simulate(Parameters(rule, 200, width, replicas=2, seed=11, chunk_size=2000, engine=engine))
    assert run.replica_moments[:, -1, 1].sum() == squares
    assert run.replica_hedged[:, -1, 2].sum() == pytest.approx(hedged_cubes, rel=1e-10)


@pytest.mark.parametrize(
    ("rule", "topplings", "hedged_cubes"),
    [
        (2, 48596842, 2.9309866731e18),
        (3, 40728187, 5.0735312585e18),
        (4, 22858748, 6.9349830123e18),
        ((1, 2, 1), 23139782, 2.8654695203e18),
        (7, 9844923, 1.1800170048e19),
    ],
    ids=str,
)
def test_independent_drives_are_frozen(rule, topplings, hedged_cubes):
    run = simulate(Parameters(rule, 5000, replicas=1, seed=11, chunk_size=20_000))
    assert run.replica_moments[0, -1, 0] == topplings
    assert run.replica_hedged[0, -1, 2] == pytest.approx(hedged_cubes, rel=1e-10)

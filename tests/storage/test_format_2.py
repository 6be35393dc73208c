"""Files of format 2 keep working, and stream version 2 keeps its numbers."""

import shutil
from pathlib import Path

import pytest
from ranks import assert_same_numbers, dasp_run

from dasp import Parameters, Rule, load, simulate
from dasp.run.checkpoint import read_checkpoint

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("engine", ["lattice", "direct"])
def test_a_finished_file_has_the_numbers_that_its_parameters_give_today(engine):
    run = load(DATA / f"format-2-{engine}-finished.h5")
    assert (run.finished, run.parameters.engine) == (True, engine)
    assert run.replica_hedged.any()
    assert_same_numbers(run, simulate(run.parameters))


@pytest.mark.parametrize("engine", ["lattice", "direct"])
def test_an_unfinished_file_is_continued(engine, tmp_path):
    path = Path(shutil.copy(DATA / f"format-2-{engine}-unfinished.h5", tmp_path))
    checkpoint = read_checkpoint(path)
    assert checkpoint.chunks_left
    assert checkpoint.waiting
    dasp_run("-o", path, ranks=2)
    assert_same_numbers(load(path), load(DATA / f"format-2-{engine}-finished.h5"))


@pytest.mark.parametrize(
    ("rule", "width", "squares", "hedged_cubes"),
    [
        (Rule.of(2), 512, 682545828, 1.4979155884e12),
        (Rule.of(4), 512, 576551150, 2.9494201268e12),
        (Rule.of("1,2,1"), 512, 429530206, 1.3838583925e12),
        (Rule.of(7), 512, 611295341, 3.9307675392e12),
        (Rule.of(3), None, 653034685, 2.3544801755e12),
        (Rule.of(3).stochastic(2), None, 1016370785, 4.0595624678e12),
        (Rule.of("1,2,5").stochastic(3), None, 698804309, 2.8549505380e12),
        (Rule.hypercubic(3), None, 1496106989, 1.1328816962e13),
        (Rule.hypercubic(3).stochastic(2), None, 870962623, 8.3299182827e12),
        (Rule.hypercubic(5), None, 2453332037, 2.8872330565e13),
        (Rule.from_offsets("0 1 1 9"), None, 999977938, 6.3034154704e12),
    ],
    ids=str,
)
def test_stream_2_is_frozen(rule, width, squares, hedged_cubes):
    """A run that is continued would differ from an unbroken one if these changed."""
    engine = "lattice" if width else "direct"
    run = simulate(Parameters(rule, 200, width, replicas=2, seed=11, chunk_size=2000, engine=engine))
    assert run.replica_moments[:, -1, 1].sum() == squares
    assert run.replica_hedged[:, -1, 2].sum() == pytest.approx(hedged_cubes, rel=1e-10)

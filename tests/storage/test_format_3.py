"""Files of format 3 keep working, in every family."""

import shutil
from pathlib import Path

import pytest
from commands import call
from ranks import assert_same_numbers

from dasp import load
from dasp.run.checkpoint import read_checkpoint

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("kind", ["directed", "lattice", "oslo", "manna", "btw", "own"])
def test_an_unfinished_file_is_continued_to_the_finished_one(kind, tmp_path):
    path = Path(shutil.copy(DATA / f"format-3-{kind}-unfinished.h5", tmp_path))
    checkpoint, unbroken = read_checkpoint(path), load(DATA / f"format-3-{kind}-finished.h5")
    assert checkpoint.waiting
    assert bool(checkpoint.chunks_left) == (kind != "directed")
    if kind == "own":
        (tmp_path / "coins.py").write_text(unbroken.parameters.rule.source)
    call("run", "-o", path, *["--rule", tmp_path / "coins.py"] * (kind == "own"), status=0)
    assert_same_numbers(load(path), unbroken, unbroken.sums)

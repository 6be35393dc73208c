"""Programs written against a release keep working."""

import importlib
import pickle
from pathlib import Path

import numpy as np
import pytest
import surface
from ranks import RAW_SUMS, assert_same_numbers

import dasp
from dasp import moved


@pytest.mark.parametrize(
    ("found", "kinds"),
    [
        (surface.names, ("name", "argument")),
        (surface.flags, ("flag",)),
        (surface.outputs, ("status", "key", "column")),
    ],
)
def test_nothing_released_has_gone(found, kinds):
    assert sorted(surface.released(*kinds) - set(found())) == []


def test_every_released_module_imports():
    for line in surface.released("module"):
        name = line.split()[1]
        assert importlib.import_module(name).__name__ == (moved.home(name) or name)


def test_a_moved_module_is_the_same_module_and_an_attribute_of_its_old_package():
    for old, new in moved.ALIASES.items():
        assert importlib.import_module(old) is importlib.import_module(new)
    assert dasp.runfile.load is dasp.load
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("dasp.analysis.figures.nothing")


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parent.glob("data/objects-*.pickle")), ids=lambda file: file.name
)
def test_released_pickles_load(file):
    lattice, parameters, run = pickle.loads(file.read_bytes())
    today = surface.pickled()
    assert np.array_equal(lattice.heights, today[0].heights)
    assert np.array_equal(lattice.drive(range(16)), today[0].drive(range(16)))
    assert parameters == today[1]
    assert_same_numbers(run, today[2], RAW_SUMS)
    (model,) = dasp.analysis.analyse([run])
    assert model.drives == 6000

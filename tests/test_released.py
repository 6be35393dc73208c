"""Programs written against a release keep working."""

import importlib
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import surface
from ranks import RAW_SUMS, assert_same_numbers

import dasp
from dasp import moved
from dasp.analysis import to_json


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


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parent.glob("data/models-*.pickle")), ids=lambda file: file.name
)
def test_released_models_load_and_show_themselves(file, tmp_path):
    stored = pickle.loads(file.read_bytes())
    models = stored.pop("models")
    found = json.loads(to_json(models))["models"]
    for model, keys, (plain, _) in zip(models, found, stored.pop("D"), strict=True):
        assert model.label in repr(model)
        assert model.label in model._repr_html_()
        assert all(fit.name in repr(fit) for fit in model.all_fits)
        assert keys["fits"]["plain"]["D"] == (None if np.isnan(plain) else plain)
        assert keys["observables"]["size"]["moments"][0]["mean"] == model.table()["mean"][0]
    assert found[0]["flux"][0]["survival"]["mean"] == 1
    assert "K=2" in models[0].report(tmp_path).read_text()
    assert (stored["job"].max_time, stored["request"].height) == (5, 64)
    (again,) = dasp.analysis.analyse(surface.pickled()[2], stored["options"])
    assert again.plain.orders == (2, 3)
    if "records" in stored:
        assert np.array_equal(stored["records"], dasp.avalanches(3, 32, 200, seed=1))
        assert dasp.analysis.analyse(stored["records"])[0].label == "K=3 records"
        assert stored["theory"].moment(16, 2) is None
        assert models[0].theory.moment(16, 2) == dasp.exact.quick_moment(2, 16, 2)
        assert len(models[0].theory.survival(8)) == 8


def test_names_of_a_module_that_was_split_import_from_it():
    from dasp.engine import streams

    from dasp.analysis.model import Fit
    from dasp.analysis.output.figures import avalanches, survival

    assert Fit is dasp.analysis.Fit
    assert "directed" in avalanches.__module__ and "directed" in survival.__module__
    assert streams is dasp.streams

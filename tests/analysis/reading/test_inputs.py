"""What `analyse` takes in Python."""

import pickle
from pathlib import Path

import numpy as np
import pandas
import pytest
from ranks import refusal
from synthetic import scaling_form

import dasp
from dasp.analysis import analyse

HEIGHTS, ORDERS = [16, 32, 64, 128, 256], [1, 2, 3]
MEANS = scaling_form(HEIGHTS, ORDERS)
COLUMNS = {
    "L": np.repeat(HEIGHTS, 3),
    "n": np.tile(ORDERS, 5),
    "mean": MEANS.ravel(),
    "error": MEANS.ravel() / 1e3,
}
FRAME = pandas.DataFrame(COLUMNS)


@pytest.fixture(scope="module")
def run():
    return dasp.simulate(dasp.Parameters(3, height=64, width=256, replicas=32, seed=1, chunk_size=2000))


def test_a_run_may_come_alone_in_a_list_or_by_its_path(run, tmp_path):
    run.save(path := tmp_path / "run.h5")
    (expected,) = analyse([run])
    for given in (run, path, str(path), [str(path)], (path,), tmp_path.glob("*.h5")):
        (model,) = analyse(given)
        assert (model.best.D, model.drives) == (expected.best.D, 64_000)


@pytest.mark.parametrize(
    "table",
    [
        COLUMNS,
        FRAME,
        FRAME.astype(float),
        FRAME.set_index(["L", "n"]),
        FRAME.sample(frac=1, random_state=1),
        FRAME.to_records(index=False),
        FRAME.to_dict("records"),
        {"L": HEIGHTS}
        | {f"{name}{n}": MEANS[:, n - 1] / by for n in ORDERS for name, by in (("s", 1), ("ds", 1e3))},
    ],
)
def test_a_table_may_have_any_form(table):
    (model,) = analyse(table)
    assert (model.moments.heights.tolist(), model.moments.orders.tolist()) == (HEIGHTS, ORDERS)
    assert np.array_equal(model.moments.mean, MEANS)
    assert np.array_equal(model.moments.error, MEANS / 1e3)


def test_columns_can_be_named():
    (model,) = analyse(FRAME.set_axis(list("abcd"), axis=1), columns=["L", "n", "mean", "error"])
    assert np.array_equal(model.moments.mean, MEANS)


def test_a_models_own_table_reads_back(run):
    (model,) = analyse(run)
    (again,) = analyse(pandas.DataFrame(model.table()))
    assert np.array_equal(again.moments.mean, model.moments.mean)
    assert np.array_equal(again.moments.error, model.moments.error)


def test_a_list_may_mix_kinds(run):
    labels = [model.label for model in analyse([FRAME, dasp.avalanches(2, 8, 1000, 1), run])]
    assert labels == ["K=3", "K=2 records", "input 1"]


def test_records_keep_their_origin_only_while_they_are_whole():
    records = dasp.avalanches(3, 16, 5000, seed=1)
    for whole in (records, pickle.loads(pickle.dumps(records))):
        assert analyse(whole)[0].moments.mean[0, 1] == pytest.approx(dasp.moments(records, 2) / 3)
    for part in (records[records["size"] > 5], pandas.DataFrame(records)):
        (model,) = analyse(part)
        assert (model.rule, model.moments.heights.tolist()) == (None, [16])
        assert model.moments.mean[0, 1] == pytest.approx(dasp.moments(part["size"], 2))
    assert "one height" in refusal(analyse, records[~records["reached_bottom"]])


def test_a_lattices_drives_and_bare_sizes_are_lists():
    records = dasp.Lattice.random(3, 16, 160, seed=1).record(
        np.random.default_rng(1).integers(160, size=5000)
    )
    for given in (records, {"L": 16, "size": records["size"]}):
        (model,) = analyse(given)
        assert model.moments.mean[0, 1] == pytest.approx(dasp.moments(records, 2))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (None, "got NoneType"),
        (42, "got int"),
        (b"run.h5", "got bytes"),
        (np.arange(5), "got ndarray"),
        ([1, 2], "list of int"),
        ([[FRAME]], "list of list"),
        (dasp.Parameters(), "got Parameters"),
        (dasp.Rule.of(3), "Rule"),
        ([], "empty"),
        ("", "directory"),
        ("no\0file", "not the name"),
        (Path("missing.h5"), "missing.h5"),
        ({}, "columns of one length"),
        ({"L": [1, 2], "mean": [1]}, "columns of one length"),
        (FRAME[:0], "input 1"),
        (FRAME.drop(columns="L"), "height"),
    ],
)
def test_anything_else_is_refused(given, cause):
    assert cause in refusal(analyse, given)


def test_a_second_input_is_not_taken_for_options(run):
    assert "one list" in refusal(analyse, run, run)

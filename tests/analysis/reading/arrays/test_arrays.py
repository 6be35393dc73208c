"""Numbers in memory keep their values, their types and their masks."""

import io
from decimal import Decimal

import numpy as np
import pandas
import pyarrow
import pytest
from kept_tables import FRAME, KINDS, assert_right

from dasp import InputError
from dasp.analysis.reading.arrays import slices
from dasp.analysis.reading.inputs import read_inputs

WHOLE = np.minimum(np.random.default_rng(1).pareto(0.4, 3000), 50_000).astype(np.int64)
# In text, 1.125 among whole numbers is 1125, and a first fraction so far down is a spoilt cell.
SIZES = np.concatenate([WHOLE, [1.125, 2.375, 0.5]])
LIST = pandas.DataFrame({"L": 64, "size": SIZES})
HOLE = np.arange(len(SIZES)) == 2000


def assert_holds(series, sizes, height=64):
    counts, sums = series.sums.chunks(1)
    assert (series.height, counts.sum()) == (height, len(sizes))
    assert np.array_equal(sums[:, 0], sizes)


LISTS = {
    "arrays": {"L": 64, "size": SIZES},
    "float32": {"L": np.float32(64), "size": SIZES.astype(np.float32)},
    "big-endian": {"L": 64, "size": SIZES.astype(">f8")},
    "lists": {"L": [64] * len(SIZES), "size": [*WHOLE.tolist(), 1.125, 2.375, 0.5]},
    "decimals": {"L": "64", "size": [*map(Decimal, SIZES)]},
    "text among numbers": {"L": 64, "size": [*map(str, WHOLE[:5]), *SIZES[5:]]},
    "nothing masked": {"L": 64, "size": np.ma.array(SIZES, mask=False)},
    "another column masked": {"L": 64, "size": SIZES, "radius": np.ma.array(SIZES, mask=HOLE)},
    "Arrow": {"L": 64, "size": pyarrow.array(SIZES)},
    "frame": LIST,
    "nullable": LIST.convert_dtypes(),
    "backed by Arrow": LIST.convert_dtypes(dtype_backend="pyarrow"),
    "index": LIST.set_index("L"),
    "dates first": LIST.set_index(pandas.date_range("2020", periods=len(SIZES), name="when")),
    "structured": LIST.to_records(),
    "rows": LIST.to_dict("records"),
}


@pytest.mark.parametrize("kind", LISTS)
def test_a_list_keeps_its_numbers_and_is_read_many_rows_at_once(kind, monkeypatch):
    singly, rows = [], slices.Slice.rows
    monkeypatch.setattr(slices, "SLICE_ROWS", 700)
    monkeypatch.setattr(slices.Slice, "rows", lambda self, to: singly.append(self.count) or rows(self, to))
    (found,) = read_inputs(LISTS[kind])
    assert_holds(*found.series, SIZES)
    assert found.warnings == ()
    assert sum(count for count in singly if count != slices.FIRST_ROWS) < 50  # beside the look ahead


@pytest.mark.parametrize("form", [str, "{:,}".format, "{:.3e}".format, lambda size: b"%d" % size])
def test_sizes_as_text_are_spelt_as_in_a_file(form):
    (found,) = read_inputs({"L": 64, "size": [*map(form, (WHOLE % 9000).tolist())]})
    assert_holds(*found.series, WHOLE % 9000)


def with_size(value):
    return {"L": 64, "size": [*SIZES[:2000], value, *SIZES[2001:]]}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"L": 64, "size": np.ma.array(SIZES, mask=HOLE)}, "size .* masked"),
        ({"L": 64, "size": np.ma.array(SIZES.astype(int), mask=HOLE)}, "size .* masked"),
        ({"L": 64, "size": np.ma.array(SIZES.astype(str), mask=HOLE)}, "size .* masked"),
        ({"L": np.ma.array(LIST["L"], mask=HOLE), "size": SIZES}, "height .* masked"),
        ({"L": 64, "size": pyarrow.array(SIZES, mask=HOLE)}, "size .* masked"),
        (np.ma.array(LIST.to_records(index=False), mask=[(0, one) for one in HOLE]), "size .* masked"),
        (LIST.assign(size=LIST["size"].mask(HOLE)).convert_dtypes(), "size .* masked"),
        (with_size(np.ma.masked), "size .* masked"),
        (with_size(None), "size .* masked"),
        (with_size(np.nan), "size .* not a finite number"),
        (with_size(pandas.NA), "size '<NA>' is not a finite number"),
        (with_size(np.inf), "size 'inf' is not a finite number"),
        (with_size(True), "size 'True' is not a finite number"),
        (with_size(2j), "size '2j' is not a finite number"),
        (with_size([1, 2]), r"size '\[1, 2\]' is not a finite number"),
        (with_size(-1), "size -1 is negative"),
        (with_size(2**53 + 1), "size 9007199254740993 is too large"),
        (with_size(10**5000), "size .* is too large"),
        ({"L": np.where(HOLE, 0.25, 64), "size": SIZES}, "height 0.25 is under 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_row_and_the_cause(given, cause):
    with pytest.raises(InputError, match=rf"^input 1: row 2000 \(from 0\): the {cause}"):
        read_inputs(given)


def test_a_lone_column_with_a_hole_is_refused_but_a_wholly_empty_row_is_left_out():
    with pytest.raises(InputError, match=r"row 2000 .* masked"):
        read_inputs({"size": np.ma.array(SIZES, mask=HOLE)}, ["L=64"])
    (found,) = read_inputs(LIST.mask(np.c_[HOLE, HOLE]))
    assert_holds(*found.series, SIZES[~HOLE])
    assert any("every cell is empty or masked" in note for note in found.notes)


def test_heights_and_rules_are_told_apart_however_they_are_typed():
    row = np.arange(len(SIZES))
    heights = np.array([32, 128, 32.0, "128"], object)[row % 4]
    first, second = read_inputs({"rule": np.where(row < 2000, "a, b", "c"), "L": heights, "size": SIZES})
    assert (first.name, second.name) == ("input 1 (a, b)", "input 1 (c)")
    assert_holds(first.series[0], SIZES[:2000:2], 32)
    assert_holds(second.series[1], SIZES[2001::2], 128)


def test_the_number_of_a_column_is_no_size():
    (found,) = read_inputs(pandas.DataFrame(WHOLE), ["L=64"])
    assert_holds(*found.series, WHOLE)


def test_records_without_an_origin_keep_their_mask():
    records = {"size": np.ma.array(SIZES, mask=HOLE), "duration": 8, "peak_flux": 1, "reached_bottom": True}
    with pytest.raises(InputError, match=r"row 2000 .* masked"):
        read_inputs(records)


@pytest.mark.parametrize(
    "table",
    [
        FRAME.convert_dtypes(),
        FRAME.astype(str),
        FRAME.pivot(index="L", columns="n"),
        FRAME.set_axis(range(4), axis=1),
        FRAME.assign(error=[f"{error}".replace(".", ",") for error in FRAME["error"]]),
        FRAME[["L", "n"]].assign(mean=[f"{m:.6f}({round(e * 1e6)})" for _, _, m, e in FRAME.to_numpy()]),
        *(
            pandas.read_csv(io.StringIO(KINDS[kind]))
            for kind in ("per cent in a row of units", "two sigma after ±", "a footer", "comments anywhere")
        ),
    ],
)
def test_a_table_may_hold_numbers_text_or_both(table):
    assert_right(read_inputs(table))


def test_a_tables_numbers_are_taken_bit_for_bit():
    means, errors = [10**30 + 1, 1.125, np.float32(0.1)], np.float32([1e28, 0.001, 0.01])
    (table,) = read_inputs({"L": [4, 8, 16], "n": 2, "mean": means, "error": errors})
    assert (table.mean.tolist(), table.error.tolist()) == ([*map(float, means)], errors.tolist())


def test_a_masked_mean_is_left_out_and_a_masked_error_is_none():
    masked = {
        name: np.ma.array(FRAME[name], mask=FRAME.index == i) for name, i in (("mean", 3), ("error", 1))
    }
    (table,) = read_inputs(dict(FRAME) | masked)
    assert table.mean.tolist() == FRAME["mean"].drop(3).tolist()
    assert np.flatnonzero(np.isnan(table.error)).tolist() == [1]
    assert "left out row 3 (from 0), with no finite mean" in table.warnings

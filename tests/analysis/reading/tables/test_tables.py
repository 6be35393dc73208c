"""Each kind of table gives the numbers that were put into it, or one line that says why not."""

import gzip
import io
import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import call
from kept_tables import HEIGHTS, KINDS, ORDERS, PLAIN, ROWS, assert_right, blocks, savetxt, text, wide

from dasp import InputError
from dasp.analysis.notation import bracket
from dasp.analysis.reading.inputs import read_inputs
from dasp.analysis.reading.tables.moment_csv import MomentTable, read_moments, write_moments


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(content, columns=None, name="table.dat"):
    return read_files({name: content}, columns)


def read_files(files, columns=None):
    for name, content in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_inputs(map(Path, files), columns and columns.split(","))


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_the_plain_numbers_and_says_how(kind):
    tables = read(KINDS[kind])
    assert_right(tables)
    assert tables[0].warnings == ()
    assert any("standard error" in note for note in tables[0].notes)


def test_the_brackets_that_dasp_prints_read_back_to_their_rounding():
    assert_right(read(text("L n mean", lambda L, n, m, e: f"{L} {n} {bracket(m, e)}")), rtol=0.05)


REFUSED = {
    "'sd' may be the scatter": text("L n mean sd"),
    r"'error \(95% CI\)' has a bracket": text("L n mean error (95% CI)"),
    "does not say whether it is that logarithm's error": text("L n log10(mean) error", "{L} {n} 2.5 0.01"),
    "too large for the error of a logarithm": text("L n log10(mean) log10(error)", "{L} {n} 5.5 3.1"),
    "either 'N' or 'k' could be the order": text("L N k mean error", "{L} 8 {n} {m} {e}"),
    "numbers under 'N' do not look like orders": text("L N mean error", "{L} 4800 {m} {e}", ROWS[::3]),
    "nothing gives the height": text("n mean error", "{n} {m} {e}", ROWS[:3]),
    "stated height is not one number": text("# L = 16, 32\nn mean error", "{n} {m} {e}", ROWS[:3]),
    "the error of order 1, which has no column": wide("L s2 err1", "{} {} {}"),
    "does not have the header's 4 columns": text("L n mean error", "{L} {n} {m} {e} 4000"),
    "line 2: .* does not have the header's": text("L\tn\tmean\t\terror", "{L}\t{n}\t{m}\t{e}\t4000"),
    "the 7 columns of line 2 could mean several things; .* --columns": wide(""),
    "the 4 columns of line 2 could mean": text("", "{L} {n} {e} {m}"),
    "the names 'a, b, c, z' are not understood": text("# a b c z"),
    "one power of ten for both": "L n mean\n16 2 2.73±0.01e2\n",
    "line 2: .* one power of ten for both": "L,n,mean\n16,2,2.730 ± 0.001×10^2\n",
    "line 3: .* one power of ten for both": "L,n,mean\n8,2,50(1)\n16,2,2.730 +/- 0.001D+02\n",
    "has a second error": text("L,n,mean,error", "{L},{n},{m}(3),{e}"),
    "line 13 looks cut off": text("L n mean error", "{L} {n} {m} {e:.4e}")[:-5],
    "line 13: .* does not have": PLAIN[:-30],
    "gzip stream is cut off": gzip.compress(PLAIN.encode())[:-20],
    "array is cut off": b"\x93NUMPY\x01\x00",
    "limit of 65,536 bytes": gzip.compress(b"1," * 3_000_000, 1),
    "limit of 1,000 columns": "L n mean error\n" + "1 " * 1001 + "\n",
    "limit of 250,000 lines": gzip.compress(b"L n mean error\n" + b"16 2 273.1 0.3\n" * 250_001, 1),
    "limit of 10,000 lines in a row": gzip.compress(b"\n" * 3_000_000, 1),
    "limit of 100;": PLAIN.replace(" n ", " order ") + "16 101 5 1\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_or_too_large_is_refused_by_name(message):
    with pytest.raises(InputError, match=rf"^table\.dat: .*{message}") as refusal:
        read(REFUSED[message])
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (PLAIN + "256 2 nan nan\n", "left out line 14, with no finite mean"),
        (PLAIN + "256 2 0 0\n", "left out line 14, with a mean of zero"),
        (text("L n mean [furlongs] error"), "took [furlongs] in 'mean [furlongs]' for a unit"),
        (text("L n mean error (sd)"), "took (sd) in 'error (sd)' for a unit"),
        ("# L = 8\n" + blocks("# L = {}\nn mean error", "{n} {m} {e}", 0), "line 2 states a second height"),
        (text("# errors are 3 sigma\nL n mean error"), "line 1 says 'errors are 3 sigma'"),
    ],
)
def test_a_doubt_is_a_warning(content, warning):
    tables = read(content)
    assert_right(tables)
    (found,) = tables[0].warnings
    assert warning in found


def test_numbers_that_belie_their_names_are_warned_of():
    (logs,) = read(text("L n mean error", lambda L, n, m, e: f"{L} {n} {math.log(m)} {e / m}"))
    assert "cannot be moments of one distribution" in logs.warnings[0]
    (scatter,) = read(text("L n mean sigma", lambda L, n, m, e: f"{L} {n} {m} {3 * m}"))
    assert "not the scatter" in scatter.warnings[0]


@pytest.mark.parametrize("missing", ["", "nan", "NA", "0"])
def test_a_moment_without_an_error_is_kept_but_not_fitted(missing):
    (table,) = read(text("L,n,mean,error", "{L},{n},{m},{e}") + f"256,2,1e9,{missing}\n")
    assert table.mean[-1] == 1e9
    assert not table.error[-1] > 0
    assert "line 14, so no fit" in table.warnings[0]
    fit = json.loads(call("analyse", "table.dat", "--min-height=16", "--orders=2", "--json").out)
    assert fit["models"][0]["fits"]["plain"]["D"] == pytest.approx(1.5)


def test_columns_names_what_the_file_does_not():
    assert_right(read(wide("# a b c z f g h"), "L,s1,ds1,s2,ds2,s3,ds3"))
    assert_right(read(text("L N k mean sd", "{L} 8 {n} {m} {e}"), "L,-,n,mean,error"))
    assert_right(read(text("", lambda L, n, m, e: f"x;{e / m};{m};{n};{L}"), "-,rel_err,mean,n,L"))
    assert (
        "takes the column 'L' for 'n'"
        in read("L n mean error\n2 4 9.5 0.1\n", "n,L,mean,error")[0].warnings[0]
    )
    with pytest.raises(InputError, match="does not have --columns' 3 columns; name every column"):
        read(PLAIN, "L,mean,error")


def by_height(name, header="L n mean error", form="{L} {n} {m} {e}"):
    return {name(L): text(header, form, [row for row in ROWS if row[0] == L]) for L in HEIGHTS}


def test_a_file_for_each_height_or_order_is_one_model():
    assert_right(tables := read_files(by_height("m_{}.dat".format)))
    assert (tables[0].name, len(tables[0].sources)) == ("m_*.dat", 4)
    assert len(read_files(by_height(lambda L: "abcd"[HEIGHTS.index(L)]))) == 4
    assert_right(read_files(by_height(lambda L: f"job{7 * L}_L{L:04}.dat", "n mean error", "{n} {m} {e}")))
    assert_right(read_files(by_height("L={}/out.dat".format, "", "{n} {m} {e}")))
    assert_right(read_files(by_height("{}.dat".format, "", "{n} {m} {e}"), "n,mean,error,L=name"))
    by_order = {f"n{n}.dat": text("L mean error", "{L} {m} {e}", ROWS[n - 1 :: 3]) for n in ORDERS}
    assert_right(read_files(by_order))


@pytest.mark.parametrize("names", [("K3_L{}", "K4_L{}"), ("oslo{}", "manna{}"), ("p1_L{}", "p2_L{}")])
def test_files_of_different_models_stay_apart(names):
    tables = read_files(by_height(names[0].format) | by_height(names[1].format))
    assert [table.name for table in tables] == [name.format("*") for name in names]
    assert_right(tables[:1])


def test_single_heights_that_stay_apart_say_why():
    tables = read_files({name: text("L n mean error", rows=ROWS[:3]) for name in ("a.dat", "b.dat")})
    assert "a.dat, b.dat were not joined" in tables[1].notes[-1]


def test_a_count_in_a_comment_is_no_order():
    (table,) = read(text("# n = 10\nL <s> err", "{L} {m} {e}", ROWS[::3]))
    assert set(table.order) == {1}
    with pytest.raises(InputError, match="nothing gives one order"):
        read(text("# n = 10 runs\nL mean err", "{L} {m} {e}", ROWS[::3]))


def test_whole_tables_stay_apart():
    files = {"a.dat": text("L n mean error", rows=ROWS[:6]), "b.dat": text("L n mean error", rows=ROWS[6:])}
    assert [table.name for table in read_files(files)] == list(files)


def test_comments_tell_rules_apart():
    tables = read("# K = 3\n" + PLAIN + "# K = 4\n" + PLAIN)
    assert [table.name for table in tables] == ["table.dat (K=3)", "table.dat (K=4)"]


def test_a_warning_stays_with_its_model():
    first, second = read("L,n,mean,error,K\n16,2,273,,2\n16,2,274,1,3\n")
    assert (len(first.warnings), second.warnings) == (1, ())


def test_our_own_table_reads_back_with_any_names_and_without_errors():
    height, order, mean, error = map(np.array, zip(*ROWS, strict=True))
    names = [
        "K=3 from an empty lattice, warm-up 1,000",
        "run 1 #2",
        "# 5",
        "a;b;1;2;3;4;5",
        "L = 3",
        "5% ! x",
    ]
    for errors in (error, error * np.nan):
        write_moments([MomentTable(height, order, mean, errors, name) for name in names], "own.csv")
        tables = read_moments("own.csv")
        assert [table.name for table in tables] == names
        for table in tables:
            np.testing.assert_array_equal([table.mean, table.error], [mean, errors])


def test_gzip_on_standard_input_gives_the_fit_and_the_note(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(savetxt().encode()))))
    ending = call("analyse", "-", "--min-height=16", "--orders=2,3", "--json", status=0)
    assert json.loads(ending.out)["models"][0]["fits"]["plain"]["D"] == pytest.approx(1.5)
    assert "note: standard input: there is no header, so assumed column 1 as the height" in ending.err

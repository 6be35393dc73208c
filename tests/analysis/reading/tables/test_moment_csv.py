"""Tables of moments are read as people save them, or refused with the line and the value."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dasp import InputError
from dasp.analysis.reading.tables.moment_csv import MomentTable, read_moments, write_moments

HEADER = "height,order,mean,error\n"
PLAIN = HEADER + "16,2,272.875,1.125\n1024,2,10609472.05,9876.5\n"
ROWS = [(16, 2, 272.875, 1.125), (1024, 2, 10609472.05, 9876.5)]


def rows(table):
    return list(zip(table.height, table.order, table.mean, table.error, strict=True))


def table_of(values, name=""):
    return MomentTable(*map(np.array, zip(*values, strict=True)), name)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "moments.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_moments(path)

    return read


SAVED = {
    "plain": PLAIN,
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "aligned": " L  n   mean  error\n16  2 272.875 1.125\n1024\t2 10609472.05   9876.5  # long run\n",
    "savetxt": "# L n mean error\n1.6e+01 2.0 2.72875e+02 1.125e+00\n1.024e+03 2e0 1.060947205e7 9876.5\n",
    "fortran": HEADER + "16,2,0.272875D+03,1.125\n1024,2,0.1060947205D+08,9876.5\n",
    "full width": PLAIN.replace("272.875", "２７２．８７５"),
    "decimal commas": "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
    "quoted commas": HEADER + '16,2,"272,875","1,125"\n1024,2,"10609472,05","9876,5"\n',
    "german": "L;n;mean;error\n16;2;272,875;1,125\n1.024;2;10.609.472,05;9.876,5\n",
    "french": "L;n;mean;error\n16;2;272,875;1,125\n1\xa0024;2;10\xa0609\xa0472,05;9\xa0876,5\n".encode(
        "cp1252"
    ),
    "english": HEADER + '16,2,272.875,1.125\n"1,024",2,"10,609,472.05","9,876.5"\n',
    "case and order": ' Error , MEAN,note,N,l\n9876.5,10609472.05,"two\nlines",2,1024\n1.125,272.875,,2,16\n',
    "titles": 'My "run, 2024\n# columns: height, order, mean, error\n\n' + PLAIN + ",,,\nExported by hand\n",
    "joined": HEADER + "16,2,272.875,1.125\n\nn,L,error,mean\n2,1024,9876.5,10609472.05\n",
    "index": ",L,n,mean,error,,\n0,16,2,272.875,1.125,,\n1,1024,2,10609472.05,9876.5,,\n",
    "markdown": "|L|n|mean|error|\n|-|-|-|-|\n|16|2|272.875|1.125|\n|1024|2|10609472.05|9876.5|\n",
    **{
        encoding: f"Größen\n{PLAIN}".encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman")
    },
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, form):
    (table,) = read(SAVED[form])
    assert rows(table) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("L;n;mean;error\n16;2;272,875;1,125\n", "line 2: the mean '272,875' could mean 272.875 or 272875"),
        ("L;n;mean;error\n16;2;272.875;1\n", "'272.875' could mean .* write it as 272.8750 or as 272875"),
        (PLAIN + '32,2,"1,610",4\n', "line 4: the mean '1,610' could mean 1.61 or 1610"),
        (PLAIN + '32,2,"1610,5",4\n', "line 4: the mean '1610,5' needs a decimal comma, but .* on line 3"),
        (HEADER + "16,2,272,875,1,125\n", "line 2: .* header's 4 columns; .*quote them"),
        (PLAIN + "32;2;1610;4\n", "line 4: .* the header's separator"),
        ("L n mean error\n16 2 1 610 4\n", "line 2: .* header's 4 columns"),
        ("L n drives mean error chi\n16 2 1610 4 1\n", "line 2: .* header's 6 columns"),
        (PLAIN + "32,2,1610,−4\n", "line 4: the error '−4' is not positive"),
        (PLAIN + "32,2,-1610,4\n", "the mean '-1610' is not positive"),
        (PLAIN + "32,2,10³,4\n", "the mean '10³' is not a finite number"),
        (PLAIN + "#REF!,2,1610,4\n", "the height '#REF!' is not a finite number"),
        (PLAIN + "32,2,1e999,4\n", "the mean '1e999' is too large"),
        (PLAIN + "1e30,2,1,4\n", "the height '1e30' is too large"),
        (PLAIN + "32,2,1610\n", "line 4: the error is empty"),
        (PLAIN + ",3,1610,4\n", "line 4: the height is empty"),
        (PLAIN + "16,2,273,1\n", "line 4: height 16, order 2 is already on line 2"),
        ('L,n,mean,error,note\n16,2,273,1,"a\n32,2,1610,4,b\n', "line 2: a quotation mark is not closed"),
        ("8,2,50,1\n" + PLAIN, "line 1: numbers stand above the header"),
        ("L,n,mean,error,err\n16,2,273,1,2\n", "line 1: two columns stand for the error"),
        ("L,n,mean,error,K\n16,2,273,1,3\n32,2,1610,4,\n", "line 3: the rule is empty"),
        ("L,n,mean,chi\n16,2,273,1\n", "line 1: the header has no error"),
        ("16,2,273,1\n", "no header"),
        ("", "no header"),
        (HEADER, "no rows"),
        (b"PK\x03\x04\x14\x00", "save the sheet as CSV"),
        (bytes(range(256)), "neither a run file nor a text table"),
    ],
)
def test_a_refusal_names_the_cause_in_one_line(read, content, message):
    with pytest.raises(InputError, match=rf"moments\.csv: .*{message}") as refusal:
        read(content)
    assert "\n" not in str(refusal.value)


def test_a_name_survives_a_stray_byte_and_a_no_break_space(read):
    text = "L,n,mean,error,rule\n16,2,272.875,1.125,Größe 3\n1024,2,10609472.05,9876.5,Größe\xa03\n"
    (table,) = read(b"# \xff\n" + text.encode())
    assert (table.name, rows(table)) == ("Größe 3", ROWS)


def test_a_path_that_cannot_be_used_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent\.csv"):
        read_moments(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="cannot write"):
        write_moments([table_of(ROWS)], tmp_path)


def test_one_table_is_written_as_the_four_columns(tmp_path):
    write_moments([table_of(ROWS, "K=3")], tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == PLAIN


def test_several_tables_read_back_apart_and_no_name_is_a_formula(tmp_path):
    names = ["K=3", "rule 1,2,1", "=1+1", 'run #2 "b"', "K=3"]
    write_moments([table_of(ROWS, name) for name in names], tmp_path / "out.csv")
    tables = read_moments(tmp_path / "out.csv")
    assert [table.name for table in tables] == [*names[:-1], "K=3 (5)"]
    assert all(rows(table) == ROWS for table in tables)
    assert not any(
        row[-1].startswith("=") for row in csv.reader((tmp_path / "out.csv").read_text().splitlines())
    )


positive = st.floats(1e-300, 1e300) | st.integers(1, 999_999).map(lambda number: number / 1000)
keys = st.tuples(st.integers(1, 1 << 24), st.integers(1, 10))


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.dictionaries(keys, st.tuples(positive, positive), min_size=1, max_size=5))
def test_what_is_written_reads_back_bit_for_bit(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    expected = [(*key, *values[key]) for key in sorted(values)]
    write_moments([table_of(expected)], path)
    assert rows(read_moments(path)[0]) == expected

"""Lists of sizes give the sums of their numbers, however they are written and wherever the blocks end."""

import gzip
import io
from pathlib import Path

import numpy as np
import pandas
import pytest

from dasp import InputError
from dasp.analysis import analyse
from dasp.analysis.reading.inputs import read_inputs
from dasp.analysis.reading.lists.size_sums import SizeSums
from dasp.analysis.reading.text import files
from dasp.analysis.reading.text.blocks import Block
from dasp.core.sums import ORDERS, SIZE_EDGES

SIZES = np.minimum(np.random.default_rng(1).pareto(0.4, 3000), 50_000).astype(np.int64)
FRAME = pandas.DataFrame({"L": 64, "size": SIZES, "duration": np.sqrt(SIZES).round(3)})


def lines(header, form="{s}", sizes=SIZES):
    return header + "".join(form.format(i=i, s=int(s)) + "\n" for i, s in enumerate(sizes))


def savetxt(values, **options):
    np.savetxt(out := io.StringIO(), values, **options)
    return out.getvalue()


@pytest.fixture(autouse=True)
def _small_blocks_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "BLOCK_BYTES", 4099)


def read(content, columns=None, name="sizes_L64.txt"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_inputs([Path(name)], columns and columns.split(","))


def assert_holds(series, sizes, height=64):
    counts, sums = series.sums.chunks(series.sums.length)
    assert (series.height, counts.sum()) == (height, len(sizes))
    np.testing.assert_allclose(sums, np.asarray(sizes, float)[:, None] ** np.arange(1, ORDERS + 1), 1e-12)


KINDS = {
    "bare": lines(""),
    "titled": lines("# Avalanches of my model, 2 runs\n# avalanche size\n"),
    "windows": lines("size\n").replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lines("size\n").replace("\n", "\r"),
    "utf-16": lines("size\n").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(lines("").encode()),
    "chatty": lines("# Manna, L = 64, 3000 avalanches\n# height: 2\n# mean size 21.3\n# z = 4\n"),
    "a name first": lines("# model size\n", "btw {s}"),
    "heights as floats": lines("L size t\n", "64.0 {s} 0.125"),
    "blank lines": lines("", "{s}\n "),
    "padded": lines("", "{s:12} "),
    "savetxt": savetxt(SIZES),
    "savetxt with L": savetxt(FRAME.to_numpy(), header="L s T"),
    "three decimals": lines("", "{s:.3f}"),
    "%g": lines("s\n", "{s:g}").replace("50000", "5e+04"),
    "fortran": lines("", "  {s:.8E}").replace("E", "D"),
    "aligned": lines("#  step  size  area\n", "{i:7} {s:8}\t 1 "),
    "aligned tabs": lines("t\t\tsize\tarea\n", "{i}\t{s}\t\t1"),
    "tabs with gaps": lines("t\tnote\tsize\n", "{i}\t\t{s}"),
    "semicolons": lines("L;size;time\n", "64;{s},0;0,125"),
    "thousands": lines("L,size\n", '64,"{s:,}"'),
    "thousands with points": lines("L;size\n", "64;{s:,}").replace(",", "."),
    "trailing commas": lines("L,s,\n", "64,{s},"),
    "pandas": FRAME.to_csv(),
    "pandas with spaces": FRAME.to_csv(sep=" "),
    "R": lines('"size" "L"\n', '"{i}" {s} 64'),
    "R with commas": lines('"size"\n', '"{i}",{s}'),
    "records": lines("# K=3, L=64, seed=1\nsize,duration,peak_flux,reached_bottom\n", "{s},3,2,False"),
    "records with a height": lines("height,size,duration,peak_flux,reached_bottom\n", "64,{s},3,2,1"),
    "comments among rows": lines("t,size\n", "{i},{s}").replace(
        "\n1500,", "\n#1,7\n\n% 2,9\n# 1500 done, mean 21\n1500,"
    ),
    "comments after rows": lines("", "{s} # drive {i}"),
    "files end to end": lines("size,t\n", "{s},1", SIZES[:2000]) + lines("t,size\n", "1,{s}", SIZES[2000:]),
    "no last line end": lines("").rstrip(),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_the_same_sizes_in_the_same_order(kind):
    (found,) = read(KINDS[kind])
    (series,) = found.series
    assert_holds(series, SIZES)
    assert found.warnings == ()
    assert any("as the size of one avalanche" in note for note in found.notes)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "thousands" not in kind])
def test_the_compiled_reader_takes_nearly_all_rows(kind, monkeypatch):
    taken, parse = [], Block.typed

    def counting(block, layout, numbers, *others):
        found = parse(block, layout, numbers, *others)
        taken.append(len(found[numbers[0]]) if found else 0)
        return found

    monkeypatch.setattr(Block, "typed", counting)
    read(KINDS[kind])
    assert sum(taken) > 0.95 * len(SIZES)


@pytest.mark.parametrize(
    "content",
    [
        lines("# L = 32\n", sizes=SIZES[::2]) + lines("\n\n# L = 128\n", sizes=SIZES[1::2]),
        lines("L=32\n", sizes=SIZES[::2]) + lines("L=128\n", sizes=SIZES[1::2]),
        "s L\n" + "".join(f"{s} {(32, 128)[i % 2]}\n" for i, s in enumerate(SIZES)),
    ],
    ids=["comments", "titles", "interleaved"],
)
def test_heights_are_told_apart(content):
    (found,) = read(content, name="sizes.txt")
    assert_holds(found.series[0], SIZES[::2], 32)
    assert_holds(found.series[1], SIZES[1::2], 128)


@pytest.mark.parametrize("mark", ["", "# "])
def test_a_first_row_that_looks_like_the_unnamed_columns_of_pandas_is_kept(mark):
    (found,) = read(lines(f"{mark}t,size,duration,area\n0,1,2,3\n", "{i},{s},1,1"))
    assert_holds(found.series[0], [1, *SIZES])


def test_rules_are_told_apart():
    three, four = read("K,size\n" + "".join(f"{3 + i % 2},{s}\n" for i, s in enumerate(SIZES)))
    assert (three.name, four.name) == ("sizes_L64.txt (3)", "sizes_L64.txt (4)")
    assert_holds(four.series[0], SIZES[1::2])


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("L=64.dat", None),
        ("btwL064-2.dat", None),
        ("s_64.dat", "L=name"),
        ("s", "size,L=2^6"),
        ("L_64x64", None),
    ],
)
def test_the_height_may_come_from_the_name_or_the_option(name, columns):
    assert_holds(read(lines(""), columns, name)[0].series[0], SIZES)


def test_sizes_need_not_be_whole_if_a_name_says_that_they_are_sizes():
    assert_holds(read(savetxt(SIZES / 8, fmt="%.10g", header="size"))[0].series[0], SIZES / 8)


@pytest.mark.parametrize(
    "content",
    [
        savetxt([*SIZES, 120])[:-8],
        savetxt([*SIZES, 100])[:-9],
        lines("s,L\n", "{s},64") + "7,6",
        lines("s,t\n", "{s},1") + "12",
    ],
    ids=["fraction", "exponent", "height", "row"],
)
def test_a_last_line_that_is_cut_off_is_left_out(content):
    (found,) = read(content)
    (series,) = found.series
    assert_holds(series, SIZES)
    assert "which is cut off" in found.warnings[0]


REFUSED = {
    "line 3001: the size '-5' is negative": lines("") + "-5\n",
    "line 3001: the size 'nan' is not a finite number": lines("") + "nan\n",
    "line 3001: the size '12x' is not a finite": lines("") + "12x\n",
    "line 3001: the size '1e99' is too large": lines("") + "1e99\n",
    "line 3002: the size '2.5' is not a whole number": lines("size\n") + "2.5\n",
    "line 3002: the size '' is not": lines("L,s\n", "64,{s}") + "64,\n",
    "line 2: the height '' is not": lines("L,s\n,0\n", "64,{s}"),
    "line 3002: '7 8' does not have the header's 3 columns": lines("t s a\n", "1 {s} 1") + " 7 8\n",
    "line 3002: a quotation mark is not closed": lines("s,a\n", "{s},1") + '7,"x\n8,1\n',
    "--columns size": savetxt(SIZES / 7),
    "2 columns of line 1 could mean several things": lines("", "64 {s}"),
    "4 columns of line 1 could mean several things": lines("", "{s} 3 2 0"),
    "no size is there twice, as in a histogram": lines("s P(s)\n", "{i} 0.1"),
    "no mean and no size": lines("# duration\n"),
    "not that of a list of sizes": lines("# size\n") + lines("# duration\n"),
    "cannot be read as a logarithm": lines("log10(s)\n"),
    "one size for each height": "L s\n16 5\n32 11\n64 21\n",
    "'height' does not look like the system's height": "height,s\n"
    + "".join(f"{100 + s % 5},{s}\n" for s in SIZES),
    "'size' may be the size of the system": lines("size s\n", "64 {s}"),
    "or of 1 MiB, hold no data": lines("") + ("#" + "x" * 999 + "\n") * 1200,
    "limit of 100 heights": lines("s,L\n", "{s},1{i}"),
    "limit of 10,000 lines in a row": lines("") + "\n" * 30_000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_line_and_the_cause(message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


def test_a_bare_number_in_the_name_is_not_taken_for_the_height():
    with pytest.raises(InputError, match=r"nothing gives the height; give the template 'sizes_{L}.txt'"):
        read(lines(""), name="sizes_64.txt")


@pytest.mark.parametrize(
    ("name", "models", "replicas"),
    [
        ("L{}_seed{}.txt", 1, 3),
        ("run{1}_L{0}", 1, 3),
        ("L{}_{}.txt", 1, 3),
        ("L{}.part{}", 1, 1),
        ("L{}_p{}", 3, 1),
    ],
)
def test_names_say_which_files_are_replicas_parts_or_models(name, models, replicas):
    paths = [Path(name.format(L, number)) for L in (16, 32) for number in (1, 2, 3)]
    for path, sizes in zip(paths, np.split(SIZES, 6), strict=True):
        path.write_text(lines("", sizes=sizes))
    found = analyse(read_inputs(paths))
    assert [model.moments.replicas.tolist() for model in found] == [[replicas, replicas]] * models
    assert sum(model.drives for model in found) == len(SIZES)


@pytest.mark.parametrize(
    "text",
    ["elapsed: 300", "Total 123456", "step 50 of 3000", "WARNING: 2 grains were lost", '"Sum" 17', "-----"],
)
@pytest.mark.parametrize("form", ["{i} {s}", "{i},{s}", "{i}\t{s}"])
@pytest.mark.parametrize("place", [0, 1500, 3000])
def test_a_line_that_begins_with_a_word_among_numbers_is_no_row(text, form, place):
    rows = lines("", form).splitlines()
    rows.insert(place, text.replace(" ", form[3]))
    (found,) = read("\n".join([f"step{form[3]}size", *rows, ""]))
    assert_holds(*found.series, SIZES)
    assert text == "-----" or f"line {place + 2}" in " ".join(found.warnings + found.notes)


@pytest.mark.parametrize(
    "content", [lines("") + f"{SIZES.sum()}\n", lines("i,s\n", "{i},{s}") + f",{SIZES.sum()}\n"]
)
def test_a_total_without_a_word_is_refused(content):
    with pytest.raises(InputError, match=r"line 300\d: the last size is the total"):
        read(content)


@pytest.mark.parametrize(("form", "durations"), [("{s},{t}", np.rint), ("{s},{t:.3f}", lambda T: T.round(3))])
def test_durations_are_read_beside_the_sizes_with_their_own_decimals(form, durations):
    T = durations(np.sqrt(SIZES))
    rows = (form.format(s=s, t=t if "f" in form else int(t)) for s, t in zip(SIZES, T, strict=True))
    (series,) = read("\n".join(["total_topplings,T", *rows, ""]))[0].series
    assert_holds(series, SIZES)
    np.testing.assert_allclose(series.others["duration"].chunks(1)[1][:, 0], T, 1e-12)


def test_a_spoilt_duration_costs_only_that_observable():
    (found,) = read(FRAME.assign(duration=FRAME["duration"].mask(FRAME.index == 2000)).to_csv(index=False))
    assert_holds(*found.series, SIZES)
    (model,) = analyse(found)
    assert list(model.observables) == ["size"]
    assert any("left out the duration, because of line 2002" in note for note in model.notes)


@pytest.mark.parametrize("T", ["0.5", "{i}"], ids=["a temperature", "a clock"])
def test_a_column_t_that_is_constant_or_rises_is_no_duration(T):
    assert read(lines("size,T\n", "{s}," + T))[0].series[0].others == {}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", lines("L,size\n", "22.6274,{s}")),
        ("a.txt", lines("# L = 22.6274\n")),
        ("L22.6274.txt", lines("")),
    ],
)
def test_a_height_may_be_fractional(name, content):
    assert_holds(read(content, name=name)[0].series[0], SIZES, 22.6274)


def test_a_height_that_may_be_thousands_is_refused_unless_it_is_a_power_of_two():
    assert_holds(read(lines("L;size\n", "1.024;{s}"), name="a")[0].series[0], SIZES, 1024)
    with pytest.raises(InputError, match=r"could mean 22\.627 or 22627"):
        read(lines("L;size\n", "22.627;{s}"), name="a")


def test_sums_and_histogram_do_not_depend_on_how_the_sizes_arrive():
    sizes = np.append(SIZES, [2.0**52 * 1.99, -0.0])
    sums = SizeSums(max_chunks=64)
    for piece in np.split(sizes, [1, 2, 70, 71, 900, 2999]):
        sums.add(piece)
    counts, totals = sums.chunks(sums.length)
    assert counts.tolist() == [64] * 45 + [64 + 58]
    expected = np.add.reduceat(sizes[:, None] ** np.arange(1, ORDERS + 1), np.arange(46) * 64)
    np.testing.assert_allclose(totals, expected, 1e-12)
    assert sums.histogram.tolist() == np.histogram(sizes, [*SIZE_EDGES[:-1], np.inf])[0].tolist()
    assert sums.zeros == np.count_nonzero(sizes == 0)

"""`dasp analyse` as a user meets it."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import h5py
import pytest
from commands import call

import dasp
from dasp import Parameters, Rule
from dasp.analysis import bracket
from dasp.analysis.output.tables import tables
from dasp.storage import runfile

GIVEN = Parameters(Rule.of(3), height=256, width=512, replicas=64, seed=1, chunk_size=8192)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("analyse") / "run.h5"
    runfile.save(dasp.simulate(GIVEN), path)
    return path


@pytest.fixture(autouse=True)
def run_file(original, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(original, tmp_path)
    return tmp_path / "run.h5"


def analyse(*arguments, status=0):
    return call("analyse", *arguments, status=status)


@pytest.fixture
def models():
    def call(*arguments):
        return json.loads(analyse(*arguments, "--json").out, parse_constant=pytest.fail)["models"]

    return call


def test_the_json_has_the_promised_keys(models):
    (model,) = models("run.h5", "--min-height", "16")
    assert (model["rule"], model["replicas"], model["drives"]) == ([1, 1, 1], 64, 524288)
    assert model["warnings"] == []
    moments = {(row["height"], row["order"]): row for row in model["moments"]}
    assert len(moments) == 50
    second = moments[256, 2]
    assert second["mean"] == pytest.approx(dasp.load("run.h5").replica_hedged[:, -1, 1].sum() / 524288)
    assert second["raw_mean"] == pytest.approx(dasp.load("run.h5").replica_moments[:, -1, 1].sum() / 524288)
    assert second["exact"] == pytest.approx(320874.3)
    assert 0 < abs(second["mean"] - second["exact"]) < 4 * second["error"]
    assert moments[256, 4]["exact"] is None
    assert list(model["fits"]) == ["best", "plain", "corrected", "joint"]
    for name in model["fits"]:
        fit = model["fits"][name]
        assert fit["tau"] == pytest.approx(2 - 1 / fit["D"])
        assert fit["mu_1"] == 1
        assert min(fit["D_error"], fit["tau_error"]) > 0
    assert {"order", "value", "error", "q", "accepted"} <= set(model["fits"]["corrected"]["mu"][0])
    assert 0 < model["fits"]["joint"]["q"] < 1


def test_the_table_shows_the_numbers_of_the_json_in_brackets(models):
    (model,) = models("run.h5", "--min-height", "16")
    output = analyse("run.h5", "--min-height", "16")
    for name, fit in model["fits"].items():
        D, tau = bracket(fit["D"], fit["D_error"]), bracket(fit["tau"], fit["tau_error"])
        assert re.search(rf"^{name} +{re.escape(D)} +{re.escape(tau)} ", output.out, re.MULTILINE)
    for row in model["moments"]:
        assert (bracket(row["mean"], row["error"]) in output.out) == (row["order"] <= 5)
    for words in ("one standard deviation", "nominal", "320874", "merging"):
        assert words in output.out
    assert output.err == ""


def test_a_fit_that_cannot_be_made_says_why_and_the_rest_appears(models):
    (model,) = models("run.h5", "--min-height", "128")
    assert model["fits"]["plain"]["D"] is None
    assert not model["fits"]["plain"]["reliable"]
    assert "--min-height 64 would" in model["fits"]["plain"]["failure"]
    assert "too few heights" in model["fits"]["plain"]["failure"]
    assert model["fits"]["joint"]["D"] == pytest.approx(1.5, abs=0.1)
    text = analyse("run.h5", "--min-height", "128").out
    assert "No plain fit: too few heights" in text
    assert "Moments per drive" in text


def test_the_best_fit_comes_first_with_both_errors(models):
    best = models("run.h5")[0]["fits"]["best"]
    assert best["D_error"] ** 2 == pytest.approx(
        best["statistical_error"] ** 2 + best["systematic_error"] ** 2
    )
    assert (best["reliable"], "full covariance" in best["method"]) == (True, True)
    text = analyse("run.h5").out
    assert text.index(bracket(best["D"], best["D_error"])) < text.index("Moments per drive")


@pytest.mark.parametrize("columns", [50, 80, 200])
def test_the_output_follows_the_terminal_and_keeps_every_number(columns, monkeypatch):
    dasp.simulate(replace(GIVEN, replicas=4, init="empty")).save("poor.h5")
    words = "run.h5", "poor.h5", "--orders", "2-6"
    monkeypatch.setenv("COLUMNS", "1000")
    whole = analyse(*words)
    monkeypatch.setenv("COLUMNS", str(columns))
    output = analyse(*words)
    assert max(map(len, (output.out + output.err).splitlines())) <= columns
    assert {word for word in whole.out.split() if "─" not in word} <= set(output.out.split())
    assert output.err.split() == whole.err.split() != []


def test_every_table_with_a_bracket_says_how_many_standard_deviations():
    bracketed = [t for t in tables(dasp.analysis.analyse("run.h5")[0]) if re.search(r"\d\(\d", str(t.rows))]
    assert len(bracketed) == 7
    for table in bracketed:
        assert re.search(r"rackets? (is|are) (one|three) standard deviation", " ".join(table.notes))


def test_a_blind_analysis_knows_only_conservation(models):
    (model,) = models("run.h5", "--blind")
    assert {row["order"] for row in model["moments"] if row["exact"]} == {1}
    assert model["fits"]["joint"]["bias"] is None
    assert "unknown leading exponent" in model["fits"]["best"]["method"]
    assert "3/2" not in analyse("run.h5", "--blind").out


def test_the_options_reach_the_fits(models):
    options = "--min-height 32 --max-height 2^7 --orders 2,4-5 --corrections 1/2"
    joint = models("run.h5", *options.split())[0]["fits"]["joint"]
    assert (joint["heights"], joint["orders"], joint["corrections"]) == ([32, 64, 128], [2, 4, 5], [0.5])
    for power in ("-1/2", "fit"):
        assert "logarithms" in models("run.h5", "--logarithm", power)[0]["fits"]["best"]["method"]
    assert {row["height"] for row in models("run.h5", "--own-height")[0]["moments"]} == {256}


def test_one_long_replica_is_marked_in_the_table_and_warned_of():
    runfile.save(dasp.simulate(replace(GIVEN, replicas=1, chunks=32)), "long.h5")
    output = analyse("long.h5", "--min-height", "16")
    assert re.search(r"^plain +\S+ \?", output.out, re.MULTILINE)
    assert "errors are unreliable" in output.err
    assert "--replicas 256" in output.err


def test_a_copy_counts_once(models):
    shutil.copy("run.h5", "copy.dat")
    assert models("run.h5", "copy.dat", "run.h5")[0]["moments"] == models("run.h5")[0]["moments"]
    assert "copy.dat is left out" in analyse("run.h5", "copy.dat").err


def test_the_written_table_gives_the_same_fits(models):
    (run,) = models("run.h5", "--min-height", "16", "--csv", "moments.csv")
    (table,) = models("moments.csv", "--min-height", "16")
    assert table["rule"] is None
    for name in ("plain", "corrected"):
        for key in ("D", "D_error"):
            assert table["fits"][name][key] == pytest.approx(run["fits"][name][key], rel=1e-6)
    assert "covariance" in table["fits"]["joint"]["failure"]
    assert "a table of moments" in analyse("moments.csv", "run.h5").out


def test_another_codes_table_is_fitted(models, tmp_path):
    rows = [
        f"{L};{n};{L ** (1.25 * n - 0.25):.9e};{L ** (1.25 * n - 0.25) / 100:.3e}"
        for L in (600, 900, 2000)
        for n in (2, 3)
    ]
    (tmp_path / "theirs.csv").write_text("\n".join(["L;n;Mean;Error", *rows]).replace(".", ","), "utf-16")
    assert models("theirs.csv")[0]["fits"]["plain"]["D"] == pytest.approx(1.25)


def truncate(path):
    path.write_bytes(path.read_bytes()[:20_000])


def corrupt(path):
    with h5py.File(path) as file:
        place = file["replicas/moments"].id.get_chunk_info(0).byte_offset + 100
    data = bytearray(path.read_bytes())
    data[place] ^= 1
    path.write_bytes(data)


def foreign(path):
    with h5py.File(path, "w") as file:
        file["data"] = [1, 2]


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = runfile.FORMAT_VERSION + 1


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (truncate, "truncated"),
        (corrupt, "corrupted"),
        (foreign, "nothing gives the height"),
        (newer, "upgrade dasp"),
        (lambda path: path.write_text("hello"), "not HDF5"),
        (lambda path: path.write_text(""), "empty"),
        (lambda path: path.unlink(), "No such file"),
    ],
)
def test_a_bad_file_gets_one_line(run_file, original, damage, words):
    damage(run_file)
    output = analyse(str(original), "run.h5", status=2)
    (line,) = output.err.splitlines()
    assert "run.h5" in line
    assert words in line
    assert output.out == ""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--orders two", "--orders"),
        ("--orders 5-2", "--orders"),
        ("--orders 1-3", "above 1"),
        ("--corrections 1/0", "--corrections"),
        ("--corrections -1", "above 0"),
        ("--logarithm 1/0", "--logarithm"),
        ("--logarithm inf", "--logarithm must be from"),
        ("--min-height 64 --max-height 32", "max-height"),
        ("--csv run.h5", "overwrite an input"),
        ("--csv other.h5", "names a run file"),
        ("--csv run.h5/moments.csv", "moments.csv"),
        ("--report run.h5", "is a file"),
        (".", "directory"),
    ],
)
def test_a_bad_argument_gets_one_line_and_harms_nothing(run_file, original, arguments, words):
    (line,) = analyse("run.h5", *arguments.split(), status=2).err.splitlines()
    assert words in line
    assert run_file.read_bytes() == original.read_bytes()


def test_a_file_name_stays_text(run_file):
    run_file.rename("[red]\x1b[2J.h5")
    text = analyse("[red]\x1b[2J.h5").out
    assert "[red]\\x1b[2J.h5" in text
    assert "\x1b" not in text


def test_it_runs_without_mpi_or_matplotlib_on_an_ascii_terminal(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    code = "import sys; sys.modules.update(mpi4py=None, matplotlib=None); from dasp.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "analyse", "run.h5"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "All fits of the size" in done.stdout

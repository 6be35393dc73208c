"""`dasp sample`, and `dasp analyse` on what it writes."""

import gzip
import json
import shlex
import signal
import sys
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pandas
import pytest
from commands import call
from ranks import Process, finish, wait_until

import dasp
from dasp import Rule
from dasp.families.directed import records

RULES = {
    "-K 2": Rule.of(2),
    "--rule 1,2,1": Rule.of((1, 2, 1)),
    "--dimension 3": Rule.hypercubic(3),
    "--offsets '0,0 0,0 -1,2 1,0'": Rule.from_offsets("0,0 0,0 -1,2 1,0"),
    "-K 3 --stochastic 2": Rule.of(3).stochastic(2),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sample(words, status=0):
    return call("sample", *shlex.split(words), status=status)


def models(*files):
    """Without the names of the files."""
    found = json.loads(call("analyse", *files, "--json", status=0).out)["models"]
    return [model | {"files": None} for model in found]


def refusal(*files):
    (line,) = call("analyse", *files, status=2).err.splitlines()
    return line


@pytest.mark.parametrize("flags", RULES)
def test_both_formats_hold_the_librarys_records_and_give_its_analysis(flags, monkeypatch):
    expected = dasp.avalanches(RULES[flags], 24, 20_000, seed=7)
    monkeypatch.setattr(records, "PIECE", 3000)
    for name in ("a.csv", "a.h5"):
        assert sample(f"{flags} -L 24 --count 2e4 --seed 7 -o {name}").out == ""
    assert list(pandas.read_csv("a.csv", comment="#").itertuples(index=False, name=None)) == expected.tolist()
    with h5py.File("a.h5") as file:
        assert file["records"][:].tolist() == expected.tolist()
        assert file["records"].dtype.names == expected.dtype.names

    (model,) = models("a.csv")
    assert [model] == models("a.h5")
    assert (
        model["moments"]
        == json.loads(dasp.analysis.to_json(dasp.analysis.analyse(expected)))["models"][0]["moments"]
    )
    first, second = model["moments"][:2]
    assert abs(first["mean"] - 24 / RULES[flags].K) < 4 * first["error"]
    assert second["mean"] == pytest.approx(dasp.moments(expected, 2) / RULES[flags].K)
    plain_error = np.std(expected["size"] ** 2.0) / np.sqrt(20_000) / RULES[flags].K
    assert second["error"] == pytest.approx(plain_error, rel=0.12)
    assert (model["avalanches"], model["label"]) == (20_000, f"{RULES[flags].label} records")


def test_several_heights_with_one_seed_give_the_exponents():
    heights = (16, 32, 64, 128, 256)
    for height in heights:
        sample(f"-K 2 -L {height} --count 2e5 --seed 1 -o L{height}.h5")
    (model,) = models(*(f"L{height}.h5" for height in heights))
    best, duration = model["fits"]["best"], model["duration"]
    assert abs(best["D"] - 1.5) < 3 * best["D_error"] < 0.1
    assert abs(duration["exponent"] - 0.5) < 3 * duration["error"] < 0.1
    assert (model["warnings"], best["reliable"]) == ([], True)


def test_one_seed_gives_other_avalanches_at_another_height():
    low, high = (
        [dasp.avalanches(2, height, 1, seed)["size"][0] == 1 for seed in range(200)] for height in (8, 9)
    )
    assert abs(np.corrcoef(low, high)[0, 1]) < 0.3


def test_seeds_are_pooled_and_a_repeated_one_counts_once():
    for name, words in {"a.csv": "--seed 1", "b.h5": "--seed 2", "c.csv": "--seed 1 --count 500"}.items():
        sample(f"-L 16 --count 1000 {words} -o {name}")
    (model,) = models("a.csv", "b.h5", "c.csv")
    assert model["avalanches"] == 2000
    assert "c.csv is left out" in model["warnings"][0]


def test_a_fresh_seed_is_told_and_recorded():
    told = sample("-L 8 --count 10 -o a.csv").err
    seed = Path("a.csv").read_text().split("seed = ")[1].split()[0]
    assert seed in told
    assert sample(f"-L 8 --count 10 --seed {seed} -q -o b.csv").err == ""
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()


def test_standard_output_gets_the_same_text(tmp_path):
    sample("-L 8 --count 100 --seed 1 -o a.csv")
    words = "-m dasp sample -L 8 --count 100 --seed 1 -o -"
    assert finish([sys.executable, *words.split()], cwd=tmp_path).stdout == Path("a.csv").read_text()


@pytest.mark.parametrize("name", ["a.csv", "a.h5"])
def test_memory_does_not_grow_with_the_count(name):
    def peak(count):
        tracemalloc.start()
        sample(f"-L 2 --count {count} -o {name}")
        dasp.analysis.analyse(name)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(1_800_000) < 1.3 * peak(600_000)


@pytest.mark.parametrize(("name", "sent"), [("a.csv", signal.SIGTERM), ("a.h5", signal.SIGINT)])
def test_an_interrupted_sample_leaves_the_old_file(name, sent, tmp_path):
    sample(f"-L 8 --count 10 -o {name}")
    before = Path(name).read_bytes()
    with Process([sys.executable, "-m", "dasp", "sample", "--count", "1e7", "-o", name], cwd=tmp_path) as job:
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2, job)
        job.send_signal(sent)
        result = job.result()
    assert (result.returncode, "nothing was written" in result.stderr) == (130, True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-L 8", "--output"),
        ("--count 0 -o a.csv", "--count"),
        ("-L 0 -o a.csv", "height"),
        ("-K 2 --dimension 3 -o a.csv", "contradicts"),
        ("--kernel none -o a.csv", "none"),
        ("-o a.xlsx", ".csv or .h5"),
        ("-o nowhere/a.csv", "No such file"),
        ("-o .", "directory"),
        ("--count 1e18 -o a.h5", "free"),
    ],
)
def test_a_bad_request_gets_one_line_and_no_file(words, cause, tmp_path):
    (line,) = sample(words, status=2).err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["run.h5", "run.csv"])
def test_a_run_file_is_never_overwritten(name):
    before = (Path(__file__).parent.parent / "data/format-1-finished.h5").read_bytes()
    Path(name).write_bytes(before)
    assert "never overwritten" in sample(f"-L 8 --count 10 -o {name}", status=2).err
    assert Path(name).read_bytes() == before


@pytest.fixture
def text():
    sample("-L 16 --count 2000 --seed 1 -o a.csv")
    return Path("a.csv").read_text()


def padded(text):
    return "".join(line + ",,," * line.startswith("#") + "\n" for line in text.splitlines())


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: padded(text).replace(",", "\t").encode("utf-16"),
        lambda text: (padded(text) + ",,,\n\n").replace(",", ";").encode(),
        lambda text: text.replace(",", ", ").encode(),
        lambda text: "\n".join('"' + line.replace(",", '","') + '"' for line in text.splitlines()).encode(),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_a_file_that_was_saved_again_gives_the_same_result(text, saved):
    Path("b.csv").write_bytes(saved(text))
    assert models("b.csv") == models("a.csv")


def test_a_sorted_file_keeps_its_errors(text):
    lines = text.splitlines()
    Path("b.csv").write_text(
        "\n".join(lines[:8] + sorted(lines[8:], key=lambda line: int(line.split(",")[0])))
    )
    one, other = (models(name)[0]["moments"][1] for name in ("a.csv", "b.csv"))
    assert other["mean"] == pytest.approx(one["mean"])
    assert other["error"] == pytest.approx(one["error"], rel=0.15)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "".join(text.splitlines(keepends=True)[:1000]), "count is stated as 2,000"),
        (lambda text: text + "#DIV/0!,1,1,0\n", "#DIV/0!"),
        (lambda text: text.replace("L = 16", "L = 8"), "none of L=8"),
        (lambda text: text.replace("# L = 16\n", ""), "state their L"),
        (lambda text: text.replace("version = 1", "version = 2"), "upgrade"),
        (lambda text: text.replace("size,", "area,"), "header"),
        (lambda text: text + "many,1,1,0\n", "many"),
    ],
)
def test_a_damaged_text_gets_one_line(text, damage, cause):
    Path("b.csv").write_text(damage(text))
    assert "b.csv" in (line := refusal("b.csv"))
    assert cause in line


def test_a_damaged_hdf5_file_gets_one_line():
    sample("-L 16 --count 2000 -o a.h5")
    data = bytearray(Path("a.h5").read_bytes())
    Path("short.h5").write_bytes(data[:20_000])
    data[len(data) // 2] ^= 1
    Path("a.h5").write_bytes(data)
    assert "corrupted" in refusal("a.h5")
    assert "truncated" in refusal("short.h5")

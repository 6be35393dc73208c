"""One set of avalanches gives the same moments in every shape; a damaged or dangerous file is refused."""

import bz2
import gzip
import pickle
import re
import shlex
from pathlib import Path

import h5py
import numpy as np
import pyarrow
import pytest
import shapes
from commands import call
from pyarrow import feather, parquet
from ranks import refusal
from shapes import DATA, HEIGHTS, HISTOGRAMS, ONLY_SIZES, SIZES, WHOLE

from dasp import InputError
from dasp.analysis import Options, analyse
from dasp.analysis.reading import values
from dasp.analysis.reading.arrays import formats

SHAPES = WHOLE | ONLY_SIZES | HISTOGRAMS
UNFITTED = Options(min_height=1 << 20)  # which is quicker


@pytest.fixture(autouse=True)
def _small_pieces_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(formats, "_PIECE_BYTES", 5000)


def means(name="size"):
    return [[np.mean(DATA[L][name] ** float(n)) for n in range(1, 11)] for L in HEIGHTS]


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_moments(shape):
    (model,) = analyse(SHAPES[shape](), UNFITTED)
    assert list(model.observables) == (list(DATA[16]) if shape in WHOLE else ["size"])
    for name, one in model.observables.items():
        assert one.moments.heights.tolist() == list(HEIGHTS)
        np.testing.assert_allclose(one.moments.mean, means(name), 1e-12)
    assert any("assume independent" in warning for warning in model.warnings) == (shape in HISTOGRAMS)


@pytest.mark.parametrize("order", "CF")
def test_a_matrix_has_columns_to_be_named_or_else_a_replica_in_each_row(order):
    np.save("L16.npy", np.array(np.transpose([*DATA[16].values()]), order=order))
    assert "--columns" in refusal(analyse, "L16.npy")
    (model,) = analyse("L16.npy", UNFITTED, "size,-,area")
    np.testing.assert_allclose(model.observables["area"].moments.mean[0], means("area")[0], 1e-12)
    np.save("L16.npy", np.array(np.concatenate([*SIZES.values()]).reshape(6, -1), order=order))
    (model,) = analyse("L16.npy", UNFITTED)
    assert model.replicas == 6
    np.testing.assert_allclose(model.moments.mean[0], np.mean(means(), axis=0), 1e-12)


def test_arrays_that_nothing_tells_apart_are_not_pooled():
    np.savez("L16.npz", *DATA[16].values())
    assert "name them as in L16.npz/arr_0" in refusal(analyse, "L16.npz")
    np.testing.assert_allclose(analyse("L16.npz/arr_0", UNFITTED)[0].moments.mean[0], means()[0], 1e-12)
    np.save("L16.npy", [*DATA[16].values()])
    assert "nothing says which of 'row 0'" in refusal(analyse, "L16.npy")
    np.savez("L16.npz", **{"123": SIZES[16], "456": SIZES[32]})
    assert "'L16.npz/{replica}'" in refusal(analyse, "L16.npz")
    assert analyse("L16.npz/{replica}", UNFITTED)[0].moments.replicas.tolist() == [2]


def test_keys_and_templates_tell_models_apart():
    shapes.hdf5({f"{name}/{L}": SIZES[L] * by for name, by in (("oslo", 1), ("manna", 2)) for L in HEIGHTS})
    for given, labels in (
        ("data.h5", ["data.h5/manna/*", "data.h5/oslo/*"]),
        ("data.h5/{model}/{L}", ["manna", "oslo"]),
    ):
        manna, oslo = found = analyse(given, UNFITTED)
        assert [model.label for model in found] == labels
        np.testing.assert_allclose(manna.moments.mean[:, 0], 2 * oslo.moments.mean[:, 0])


@pytest.mark.parametrize(
    "name", ["out/sizes_{L}.txt", "out/n{L}/run#.txt", "out/2026-12-16/{L}_seed#.txt", "s_{L}_#.txt"]
)
def test_a_refusal_proposes_the_template_that_works(name):
    paths = (
        shapes.runs(name) if "#" in name else shapes.each(name, lambda path, L: shapes.text(path, SIZES[L]))
    )
    (template,) = shlex.split(
        re.search(r"give the template (\S+),", call("analyse", *paths, status=2).err)[1]
    )
    np.testing.assert_allclose(analyse(template, UNFITTED)[0].moments.mean, means(), 1e-12)


def test_a_folder_gets_a_template_and_a_bad_template_its_cause():
    shapes.runs("data/{L}/run#.txt")
    assert "'data/{L}/run{replica}.txt'" in refusal(analyse, "data")
    assert "no {size}" in refusal(analyse, "data/{size}/run1.txt")
    assert "no file fits" in refusal(analyse, "data/{L}/seed{replica}.txt")
    assert (
        "overwrite an input" in call("analyse", "data/{L}/*.txt", "--csv", "data/16/run0.txt", status=2).err
    )


def test_names_that_differ_in_letters_are_models_unless_a_label_joins_them():
    for name, L in (("oslo_a.txt", 16), ("manna_a.txt", 32)):
        shapes.text(name, SIZES[L], f"# L = {L}")
    assert len(analyse(["oslo_a.txt", "manna_a.txt"], UNFITTED)) == 2
    (model,) = analyse(["oslo_a.txt", "manna_a.txt"], UNFITTED, labels=["mine", "mine"])
    assert (model.label, model.moments.heights.tolist()) == ("mine", [16, 32])


BINARY = ["structured npy", "npz of columns", "hdf5 groups", "json of columns", "parquet", "feather"]


@pytest.mark.parametrize("shape", BINARY)
@pytest.mark.parametrize("kept", [0.01, 0.5, 0.999])
def test_a_file_that_is_cut_off_is_refused(shape, kept):
    path = Path(given[0] if isinstance(given := WHOLE[shape](), list) else given)
    path.write_bytes((data := path.read_bytes())[: int(kept * len(data))])
    assert re.search(rf"{path}.*(cut off|truncated|damaged)", refusal(analyse, path))


@pytest.mark.parametrize("shape", BINARY)
def test_a_damaged_file_is_read_or_refused_in_one_line(shape):
    path = Path(given[0] if isinstance(given := WHOLE[shape](), list) else given)
    whole, rng, refused = path.read_bytes(), np.random.default_rng(1), 0
    for place in [
        *rng.integers(min(600, len(whole)), size=15),
        *rng.integers(len(whole), size=5),
        *-rng.integers(9, 300, size=10),
    ]:
        data = bytearray(whole)
        data[place] ^= 1 << rng.integers(8)
        path.write_bytes(data)
        try:
            analyse(path, UNFITTED)
        except InputError as error:
            assert str(path) in str(error) and "\n" not in str(error)
            refused += 1
    assert refused


class Dangerous:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


def test_nothing_is_unpickled():
    objects = np.array([Dangerous()])
    np.save("L16.npy", objects)
    np.savez("a.npz", L16=objects)
    Path("L16.pkl").write_bytes(pickle.dumps(Dangerous()))
    for name in ("L16.npy", "a.npz", "L16.pkl"):
        assert "can run code" in refusal(analyse, name)
    assert not Path("ran").exists()


def test_an_array_that_is_not_all_in_its_file_is_refused():
    with h5py.File("L16.h5", "w") as file:
        file.create_dataset("size", (3000,), int, chunks=(1000,))[:1000] = 1
    assert "never written" in refusal(analyse, "L16.h5")
    SIZES[16].tofile("private")
    with h5py.File("L16.h5", "w") as file:
        file.create_dataset("size", (3000,), int, external="private")
    assert "kept in other files" in refusal(analyse, "L16.h5")
    with Path("L16.npy").open("wb") as stream:
        np.save(stream, SIZES[16]), np.save(stream, SIZES[32])
    assert "called twice" in refusal(analyse, "L16.npy")


ZEROS = np.zeros(1 << 20)
BOMBS = {
    "gzip": lambda path: path.write_bytes(gzip.compress(b"0\n" * (4 << 20))),
    "bzip2": lambda path: path.write_bytes(bz2.compress(b"[" + b"0," * (2 << 20))),
    "npz": lambda path: np.savez_compressed(path, ZEROS),
    "hdf5": lambda path: (
        h5py.File(path, "w").create_dataset("size", (1 << 40,), "f8", chunks=(1 << 20,)).file.close()
    ),
    "parquet": lambda path: parquet.write_table(pyarrow.table({"size": ZEROS}), path),
    "feather": lambda path: feather.write_feather(pyarrow.table({"size": ZEROS}), path, "zstd"),
}


@pytest.mark.parametrize("kind", BOMBS)
def test_a_small_file_that_unpacks_past_the_limit_is_refused(kind, monkeypatch):
    monkeypatch.setattr(values, "UNPACKED_BYTES", 2 << 20)
    BOMBS[kind](path := Path(f"L16.{kind}"))
    assert "unpacks past the limit of 2 MiB and 500 times" in refusal(analyse, path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"16": [1, 2], "16": [3]}', "stands twice"),
        ("[" * 5000 + "]" * 5000, "damaged"),
        ('{"16": [1, null, 3]}', "masked"),
        ('{"16": []}', "empty"),
        ('{"name": "oslo"}', "no list of numbers"),
        ('{"L": [16, 32], "sizes": [[1, 2, 3], [4, 5]]}', "nothing gives the height"),
    ],
    ids=lambda text: text[:20],
)
def test_json_that_holds_no_avalanches_is_refused(content, cause):
    Path("a.json").write_text(content)
    assert cause in refusal(analyse, "a.json")


@pytest.mark.parametrize("title", ['{"L": 16, "p": 0.5}', "[12:00:01] L = 16", "[1] L = 16"])
def test_a_title_in_braces_or_brackets_is_no_json(title):
    shapes.text("a.txt", SIZES[16], f"{title}\nsize")
    np.testing.assert_allclose(analyse("a.txt", UNFITTED)[0].moments.mean[0], means()[0], 1e-12)

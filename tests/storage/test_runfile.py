"""The run file: what it holds, what is refused, and that files of format 1 keep working."""

import dataclasses
import fcntl
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from ranks import LONG, RAW_SUMS, SHORT, assert_same_numbers, dasp_run, refusal, run_here

import dasp
from dasp.families.directed.engine.replica import ReplicaState
from dasp.run import simulate
from dasp.run.checkpoint import read_checkpoint
from dasp.storage import runfile
from dasp.storage.runfile import load, save

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def path(tmp_path):
    """An unfinished run, with a finished, a paused and a waiting replica."""
    run_here(LONG, tmp_path / "run.h5", stop_after=8)
    return tmp_path / "run.h5"


def test_what_is_saved_is_loaded(tmp_path):
    run = simulate(dataclasses.replace(SHORT, rule=dasp.Rule.of("1,2,1"), seed=2**100, warm_up=10**12))
    save(run, tmp_path / "é.h5")
    loaded = dasp.load(str(tmp_path / "é.h5"))
    assert_same_numbers(loaded, run)
    assert loaded.provenance == run.provenance
    assert "exists already" in refusal(save, run, tmp_path / "é.h5")
    assert "cannot write" in refusal(save, run, tmp_path / "missing" / "run.h5")


def test_plain_h5py_reads_it_and_all_data_has_checksums_and_is_documented(path):
    page = (Path(__file__).parents[2] / "docs" / "file-format.md").read_text()
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        for name in names:
            if isinstance(file[name], h5py.Dataset):
                assert file[name].fletcher32
                assert file[name].attrs["description"]
                assert f"`{name}`" in page
        assert file["parameters"].attrs["rule"].tolist() == [1, 1, 1]
        assert file["replicas/drives"][()].tolist() == [12000, 4000, 0]
        assert file["progress/waiting"][()].tolist() == [[2, 3]]
        assert file["progress/paused"]["replica", "chunks_done"].tolist() == [(1, 2)]


def test_no_lock_is_needed_to_read_or_continue(path):
    with path.open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert load(path).drives == 16000
        assert run_here(LONG, path).finished


def test_a_reader_keeps_its_checkpoint_while_the_job_writes_the_next(path):
    with h5py.File(path) as file:
        run_here(LONG, path)
        assert file["replicas/drives"][()].sum() == 16000


def test_a_read_that_a_checkpoint_cuts_off_is_repeated(path, monkeypatch):
    reading = runfile.hdf5.reading

    def as_on_nfs(_):
        monkeypatch.setattr(runfile.hdf5, "reading", reading)
        Path(shutil.copy(path, path.with_name("next"))).replace(path)
        raise OSError(116, "Stale file handle")

    monkeypatch.setattr(runfile.hdf5, "reading", as_on_nfs)
    assert load(path).drives == 16000


def test_a_flipped_bit_is_refused_or_harmless(path):
    whole, expected, refused = path.read_bytes(), read_checkpoint(path), 0
    chance = np.random.default_rng(0)
    for place in chance.integers(len(whole), size=100):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << chance.integers(8)
        path.write_bytes(damaged)
        try:
            found = read_checkpoint(path)
        except dasp.InputError:
            refused += 1
        else:
            assert_same_numbers(found.run, expected.run)
            assert (found.waiting, found.chunks_left) == (expected.waiting, expected.chunks_left)
    assert refused > 50


def test_other_files_are_refused_with_the_reason(path, tmp_path):
    assert "No such file" in refusal(load, tmp_path / "missing.h5")
    assert "a directory" in refusal(load, tmp_path)
    for content, reason in ((b"", "empty"), (b"L,s\n", "not HDF5"), (path.read_bytes()[:9000], "truncated")):
        path.write_bytes(content)
        assert reason in refusal(load, path)
    h5py.File(path, "w").close()
    assert "not a dasp run file, though it is HDF5" in refusal(load, path)


def test_a_newer_format_asks_for_an_upgrade(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = runfile.FORMAT_VERSION + 1
    assert "upgrade dasp" in refusal(load, path)


def test_another_stream_can_be_read_but_not_continued(path):
    with h5py.File(path, "r+") as file:
        file.attrs["stream_version"] = 99
    assert load(path).drives == 16000
    assert "stream version 99" in refusal(run_here, LONG, path)


def test_drives_that_do_not_add_up_are_not_continued(path):
    with h5py.File(path, "r+") as file:
        file["progress/waiting"][0] = [1, 3]
    with h5py.File(path, "r+") as file:
        del file["progress/waiting"].attrs["sha256"]  # as in an older file
    assert "do not add up" in refusal(run_here, LONG, path)


@pytest.mark.parametrize("spread", [0, 255, 256, 70_000, 2**40])
def test_counts_of_any_spread_are_packed_without_loss(spread):
    state = ReplicaState(7, 10**13 + np.array([0, spread, spread // 2]), np.arange(625, dtype=np.uint32))
    index, unpacked = ReplicaState.unpack(state.pack(2**40))
    assert (index, unpacked.chunks_done, unpacked.counts.dtype) == (2**40, 7, np.int64)
    assert unpacked.counts.tolist() == state.counts.tolist()
    assert unpacked.generator.tolist() == state.generator.tolist()


def test_a_format_1_file_has_the_numbers_that_its_parameters_give_today():
    run = load(DATA / "format-1-finished.h5")
    assert run.finished
    assert_same_numbers(run, simulate(run.parameters), RAW_SUMS)


@pytest.mark.parametrize(
    ("rule", "squares"),
    [
        ("2", 1303521),
        ("3", 1160790),
        ("4", 929451),
        ("1,2,1", 820952),
        ("5", 948947),
        ("8", 509617),
        ("13", 444075),
        ("16", 189671),
    ],
)
def test_stream_1_is_frozen_for_every_way_of_drawing_heights(rule, squares):
    """Sums of s² as first released. A paused replica would go on with another lattice if they changed."""
    changes = {"rule": dasp.Rule.of(rule), "height": 16, "width": 5000, "replicas": 2, "warm_up": 1000}
    assert simulate(dataclasses.replace(SHORT, **changes)).replica_moments[:, -1, 1].sum() == squares


@pytest.mark.parametrize("name", ["format-1-unfinished.h5", "format-1-unfinished-mpio.h5"])
def test_an_unfinished_format_1_file_is_continued(name, tmp_path):
    path = Path(shutil.copy(DATA / name, tmp_path))
    checkpoint = read_checkpoint(path)
    assert checkpoint.chunks_left
    assert checkpoint.waiting
    dasp_run("-o", path, ranks=2 if "mpio" in name else None)
    assert_same_numbers(load(path), load(DATA / "format-1-finished.h5"))
    with h5py.File(path) as file:
        assert (file.attrs["format_version"], file.attrs["stream_version"]) == (1, 1)


def test_a_format_1_file_is_extended_raw_by_a_command_that_leaves_its_shape_to_the_defaults(tmp_path):
    path = Path(shutil.copy(DATA / "format-1-finished.h5", tmp_path))
    assert "raw sums only" in dasp_run("-K", 3, "-L", 40, "--replicas", 7, "-o", path).stderr
    run = load(path)
    assert (run.parameters.width, run.parameters.chunk_size, run.replica_hedged) == (100, 2000, None)
    assert_same_numbers(run, simulate(run.parameters), RAW_SUMS)


def test_a_run_that_has_lost_its_hedged_sums_is_refused(path):
    with h5py.File(path, "r+") as file:
        del file["chunks/hedged"]
    assert "corrupted" in refusal(load, path)
    with h5py.File(path, "r+") as file:
        del file["replicas/hedged"]
    assert "sums do not match its stream version" in refusal(run_here, LONG, path)

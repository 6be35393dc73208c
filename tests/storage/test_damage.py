"""Bytes 00 00 that read FF FF, as on erased flash, which HDF5's own checksum cannot see."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import call
from ranks import LONG, refusal, run_here

from dasp import InputError, load
from dasp.run.checkpoint import read_checkpoint
from dasp.storage.records import reading_hdf5

DATA = Path(__file__).parents[1] / "data"


def damages(path, copy):
    """For each dataset, copies with its first and its last such pair of bytes changed."""
    chunks, data = {}, path.read_bytes()
    with h5py.File(path) as file:
        file.visititems(
            lambda name, one: chunks.update(
                {name: one.id.get_chunk_info(0)} if getattr(one, "chunks", 0) else {}
            )
        )
    for name, chunk in chunks.items():
        span = range(chunk.byte_offset, chunk.byte_offset + chunk.size - 5, 2)
        places = [at for at in span if data[at : at + 2] == b"\0\0"]
        for at in {*places[:1], *places[-1:]}:
            copy.write_bytes(data[:at] + b"\xff\xff" + data[at + 2 :])
            yield name


def test_any_such_damage_to_a_run_file_is_refused(tmp_path):
    run_here(LONG, tmp_path / "run.h5", stop_after=2)
    names = set()
    for name in damages(tmp_path / "run.h5", tmp_path / "copy.h5"):
        assert "corrupted" in refusal(read_checkpoint, tmp_path / "copy.h5"), name
        names.add(name)
    assert {"replicas/moments", "histogram", "progress/paused", "progress/waiting"} < names


def test_so_is_that_to_records(tmp_path):
    call("sample", "-L8", "--count=100", "--seed=1", "-o", tmp_path / "a.h5", status=0)
    copy, names = tmp_path / "b.h5", []
    for name in damages(tmp_path / "a.h5", copy):
        with pytest.raises(InputError, match="hash"), reading_hdf5(copy) as (_, pieces):
            list(pieces)
        names.append(name)
    assert names


@pytest.mark.parametrize("path", sorted(DATA.glob("format-[12]*-finished.h5")), ids=lambda path: path.name)
def test_an_older_file_is_refused_or_else_its_sums_are_as_good_as_right(path, tmp_path):
    whole, refused = load(path), set()
    for name in damages(path, tmp_path / "copy.h5"):
        try:
            damaged = load(tmp_path / "copy.h5")
        except ValueError as error:
            assert "corrupted" in str(error)
            refused.add(name)
            continue
        for key, array in whole.sums.items():
            np.testing.assert_allclose(damaged.sums[key], array, rtol=1e-9, err_msg=name)
    assert {"replicas/drives", "replicas/moments", "replicas/flux", "histogram"} < refused


def test_an_older_file_that_is_continued_gains_hashes(tmp_path):
    path = shutil.copy(DATA / "format-1-unfinished.h5", tmp_path)
    call("run", "-o", path, status=0)
    with h5py.File(path) as file:
        assert (file.attrs["format_version"], len(file["histogram"].attrs["sha256"])) == (1, 64)

"""Writing through MPI-IO. `make test-parallel` builds the h5py that most of these tests need."""

import dataclasses
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from ranks import (
    CUBIC,
    DIRECT,
    ENDLESS,
    LONG,
    SHORT,
    assert_same_numbers,
    assert_sound_so_far,
    complaint,
    dasp_run,
    endless_job,
    options_for,
    refusal,
    run_here,
)

from dasp.run import simulate
from dasp.storage import hdf5
from dasp.storage.layout import read_progress
from dasp.storage.runfile import load

needs_parallel = pytest.mark.skipif(not hdf5.is_parallel(), reason="this h5py is serial")


def layout(path):
    found = {}

    def describe(name, node):
        found[name] = sorted(node.attrs)
        if isinstance(node, h5py.Dataset) and name != "provenance":
            found[name] += [node.shape, node.dtype, node.chunks, node.fletcher32]

    with h5py.File(path) as file:
        file.visititems(describe)
        return found, dict(file.attrs)


def writers(path):
    return [job["io"] for job in load(path).provenance["jobs"]]


@pytest.mark.skipif(hdf5.is_parallel(), reason="this h5py is parallel")
def test_a_serial_h5py_says_how_to_get_a_parallel_one(tmp_path):
    assert "HDF5_MPI=ON pip install" in refusal(run_here, SHORT, tmp_path / "run.h5", io="parallel")
    assert not list(tmp_path.iterdir())


@needs_parallel
@pytest.mark.parametrize(
    ("parameters", "ranks", "io"),
    [(LONG, None, "parallel"), (LONG, 5, "parallel"), (CUBIC, 2, "parallel")],
)
def test_both_writers_give_one_layout(parameters, ranks, io, tmp_path):
    run_here(parameters, tmp_path / "serial.h5", io="serial")
    dasp_run(*options_for(parameters), "--io", io, "-o", tmp_path / "parallel.h5", ranks=ranks)
    assert writers(tmp_path / "parallel.h5") == ["parallel"]
    assert layout(tmp_path / "parallel.h5") == layout(tmp_path / "serial.h5")
    assert_same_numbers(load(tmp_path / "parallel.h5"), simulate(parameters))


@needs_parallel
@pytest.mark.parametrize("like", [ENDLESS, DIRECT], ids=["lattice", "direct"])
def test_each_writer_continues_the_other_also_with_ranks_that_have_nothing_to_write(like, tmp_path):
    path = tmp_path / "run.h5"
    turns = [(5, "parallel"), (2, "serial"), (2, "parallel"), (4, "serial"), (4, "parallel")]
    for ranks, io in turns:
        with endless_job(path, "--io", io, ranks=ranks, like=like) as job:
            job.send_signal(signal.SIGUSR1)
            assert job.result().returncode == 75
    assert writers(path) == [io for _, io in turns]
    assert read_progress(path).paused == 3
    assert_sound_so_far(load(path))


@needs_parallel
def test_a_file_from_pypi_s_h5py_is_continued(tmp_path):
    data = Path(__file__).parents[1] / "data"
    path = Path(shutil.copy(data / "format-1-unfinished.h5", tmp_path))
    dasp_run("-o", path, "--io=parallel", ranks=3)
    assert writers(path)[-2:] == ["serial", "parallel"]
    assert_same_numbers(load(path), load(data / "format-1-finished.h5"))


@needs_parallel
def test_paused_replicas_pass_through_unchanged(tmp_path):
    """On a lattice as wide as a real one. The limit has passed before the first chunk."""
    parameters, path = dataclasses.replace(LONG, width=40_000), tmp_path / "run.h5"
    run_here(parameters, path, stop_after=8)
    with h5py.File(path) as file:
        before = file["progress/paused"][()]
    dasp_run("-o", path, "--max-time=0.001s", "--io=parallel", ranks=3, status=75)
    assert writers(path) == ["serial", "parallel"]
    with h5py.File(path) as file:
        np.testing.assert_array_equal(file["progress/paused"][()], before)


@needs_parallel
def test_a_path_that_mpi_io_misreads_is_written_without_it(tmp_path):
    path = tmp_path / "12:30.h5"
    refused = dasp_run(*options_for(SHORT), "-o", path, "--io=parallel", ranks=2, status=2)
    assert "colon" in complaint(refused)
    dasp_run(*options_for(SHORT), "-o", path, ranks=2)
    assert writers(path) == ["serial"]


NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#define REFUSE(name) int name(int file, int command, ...) { \\
    va_list rest; va_start(rest, command); void *argument = va_arg(rest, void *); va_end(rest); \\
    if (command == F_SETLK || command == F_SETLKW) { errno = ENOSYS; return -1; } \\
    return ((int (*)(int, int, ...))dlsym(RTLD_NEXT, #name))(file, command, argument); }
REFUSE(fcntl)
REFUSE(fcntl64)
"""


@needs_parallel
def test_mpi_io_is_refused_where_it_cannot_lock(tmp_path):
    """As on a Lustre mounted without flock. ROMIO would abort the job."""
    library, path = tmp_path / "no-locks.so", tmp_path / "run.h5"
    compiler = ["cc", "-shared", "-fPIC", "-xc", "-", "-ldl", "-o", library]
    subprocess.run(compiler, input=NO_LOCKS, text=True, check=True)
    how = {"ranks": 2, "env": {"LD_PRELOAD": str(library), "OMPI_MCA_io": "^ompio"}}
    assert "locks" in complaint(dasp_run(*options_for(LONG), "-o", path, "--io=parallel", status=2, **how))
    dasp_run(*options_for(LONG), "-o", path, **how)
    assert writers(path) == ["serial"]
    assert_same_numbers(load(path), simulate(LONG))

"""Launchers that do not fit, a missing MPI library, and ranks that fail."""

import shutil
import sys
from pathlib import Path

import pytest
from ranks import (
    ENDLESS,
    SHORT,
    Process,
    assert_same_numbers,
    command,
    complaint,
    dasp_run,
    finish,
    options_for,
)

from dasp.run import launcher, simulate
from dasp.run.checkpoint import read_checkpoint
from dasp.storage.runfile import load

NO_LIBRARY = {"MPI4PY_LIBMPI": "/nonexistent/libmpi.so"}
HAS_WHEEL = Path(sys.executable).with_name("mpichversion").exists()
OTHER_MPIRUN = HAS_WHEEL and shutil.which("mpirun.openmpi")


def test_one_process_needs_no_mpi_library(tmp_path):
    dasp_run(*options_for(SHORT), "-o", "run.h5", cwd=tmp_path, env=NO_LIBRARY)
    assert_same_numbers(load(tmp_path / "run.h5"), simulate(SHORT))


def test_several_processes_without_a_library_are_refused(tmp_path):
    result = dasp_run(*options_for(SHORT), ranks=2, status=2, cwd=tmp_path, env=NO_LIBRARY)
    assert "pip install mpich" in complaint(result)
    assert not list(tmp_path.iterdir())


def test_a_launcher_that_mpi_does_not_understand_is_refused(tmp_path):
    """The process is told that it is one of four, but its MPI sees only itself."""
    result = dasp_run(*options_for(SHORT), status=2, cwd=tmp_path, env={"MV2_COMM_WORLD_SIZE": "4"})
    assert "started 4 processes" in complaint(result)
    assert "srun --mpi=pmi2" in complaint(result)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not OTHER_MPIRUN, reason="needs Debian's Open MPI beside the mpich wheel")
def test_open_mpi_s_launcher_with_mpich_s_library_is_refused(tmp_path):
    words = [OTHER_MPIRUN, "-n", "3", *command(*options_for(SHORT))]
    assert "use the mpirun that belongs" in complaint(finish(words, status=2, cwd=tmp_path))
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not HAS_WHEEL, reason="needs the mpich wheel")
def test_a_launcher_that_would_make_mpich_abort_is_refused(tmp_path):
    launched = {"PMIX_NAMESPACE": "job", "PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "4"}
    assert "speaks PMIx" in complaint(dasp_run(*options_for(SHORT), status=2, cwd=tmp_path, env=launched))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("variables", "launched", "first"),
    [
        ({}, False, True),
        ({"SLURM_NTASKS": "512", "SLURM_PROCID": "0"}, False, True),  # the batch script itself
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2"}, True, False),
        ({"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0", "PMI_SIZE": "8", "PMI_RANK": "3"}, True, False),
        ({"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}, True, True),
    ],
)
def test_what_launchers_say(variables, launched, first, monkeypatch):
    monkeypatch.setattr("os.environ", variables)
    assert (launcher.is_launched(), launcher.is_first_process()) == (launched, first)


def sabotaged(fault):
    """`dasp run`, where the last rank meets this fault in its fifth chunk."""
    return (
        "-c",
        f"""
import sys
from dasp.cli import main
from dasp import VerificationError
from dasp.run import launcher
from dasp.run.sums import Sums

def add(self, replica, chunk, tally, add=Sums.add):
    if chunk == 4 and not launcher.is_first_process():
        {fault}
    add(self, replica, chunk, tally)

Sums.add = add
main(["run", *sys.argv[1:]])
""",
    )


@pytest.mark.parametrize("error", ["ZeroDivisionError", "VerificationError"])
def test_an_exception_on_one_rank_ends_the_job_with_its_message(error, tmp_path):
    words = command(
        *options_for(ENDLESS), "-o", "run.h5", ranks=2, program=sabotaged(f"raise {error}('ouch')")
    )
    result = finish(words, status=1, cwd=tmp_path)
    assert "dasp: rank 1 failed: ouch" in result.stderr
    assert ("Traceback" in result.stderr) == (error == "ZeroDivisionError")
    assert read_checkpoint(tmp_path / "run.h5").run.parameters == ENDLESS


def test_no_rank_waits_for_a_slow_one(tmp_path):
    """Rank 1 stalls until rank 0 has done all its chunks, which it could not if it waited."""
    script = """
import pathlib, sys, time
from dasp.cli import main
from dasp.run import launcher
from dasp.run.sums import Sums

def add(self, replica, chunk, tally, add=Sums.add):
    done = pathlib.Path("done")
    if launcher.is_first_process():
        time.sleep(0.01)
        if chunk == 99:
            done.touch()
    else:
        while not done.exists():
            time.sleep(0.01)
    add(self, replica, chunk, tally)

Sums.add = add
main(["run", "-L16", "-M40", "--replicas=2", "--chunks=100", "--chunk-size=10", "-o", "run.h5"])
"""
    finish(command(ranks=2, program=("-c", script)), cwd=tmp_path)
    assert load(tmp_path / "run.h5").finished


def test_a_rank_that_waits_leaves_the_core_to_the_others(tmp_path):
    """Each wait of rank zero lasts until it has been seen napping. A wait inside MPI would never end."""
    script = """
import pathlib, time
from dasp.run import start_job

with start_job() as job:
    sleep, napped = time.sleep, pathlib.Path("napped")
    if job.rank == 0:
        time.sleep = lambda seconds: (napped.touch(), sleep(seconds))
    while job.rank and not napped.exists():
        sleep(0.01)
    values = job.world.gather(bytes([job.rank]) * 1_000_000)
assert job.rank or values == [bytes([rank]) * 1_000_000 for rank in range(2)]
"""
    finish(command(ranks=2, program=("-c", script)), cwd=tmp_path)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("sys.modules['numpy'] = None", "numpy"),
        ("sys.modules['mpi4py'] = None", "no MPI library was found on"),
        ("sys.modules['dasp.run.worker'] = None", "worker"),
        ("import dasp.run.world as w; w.library_name = lambda mpi: 1 / 0", "division by zero"),
        ("import dasp.run.world as w; w.Mail = None", "not callable"),
    ],
)
def test_a_fault_on_one_rank_before_its_work_ends_the_job(fault, said, tmp_path):
    script = f"""
import os, sys
if (os.environ.get("PMI_RANK") or os.environ["OMPI_COMM_WORLD_RANK"]) == "1":
    {fault}
from dasp.cli import launcher, main
launcher._HEAD_START_SECONDS = 0.1
main(["run", "-L16"])
"""
    with Process(command(ranks=2, program=("-c", script)), cwd=tmp_path) as job:
        result = job.result()
    assert result.returncode in (1, 2)
    assert said in result.stderr


@pytest.mark.parametrize("rank", [0, 1])
@pytest.mark.parametrize(
    "fault", ["raise dasp.InputError('ouch')", "raise SystemExit('ouch')", "raise KeyboardInterrupt('ouch')"]
)
def test_a_rank_that_leaves_alone_ends_the_job(fault, rank, tmp_path):
    script = f"""
import dasp.run
with dasp.run.start_job() as job:
    if job.rank == {rank}:
        {fault}
    job.run(dasp.Parameters(3, 16))
"""
    result = finish(command(ranks=2, program=("-c", script)), 1, cwd=tmp_path)
    assert f"rank {rank} failed: ouch" in result.stderr


def test_only_rank_zero_imports_what_a_worker_has_no_use_for(tmp_path):
    script = """
import atexit, pathlib, sys
from dasp.cli import launcher, main
atexit.register(lambda: pathlib.Path(str(launcher.number())).write_text(" ".join(sys.modules)))
main(["run", "-L16", "--replicas=2"])
"""
    finish(command(ranks=2, program=("-c", script)), cwd=tmp_path)
    heavy = {"h5py", "typer", "psutil", "dasp.storage", "dasp.run.foreman"}
    assert heavy < set((tmp_path / "0").read_text().split())
    assert not {*heavy, "rich", "scipy", "dasp.analysis"} & set((tmp_path / "1").read_text().split())


@pytest.mark.parametrize(
    "words",
    ["sample -L 8 --count 10 -o -", "exact -L 8", "info", "run --help", "analyse DATA", "status DATA"],
)
def test_under_a_launcher_any_other_command_is_done_once(words, tmp_path):
    words = words.replace("DATA", str(Path(__file__).parents[1] / "data/format-1-finished.h5")).split()
    words += ["--seed=1"] * (words[0] == "sample")
    alone, launched = (finish(command(*words, ranks=n, program=("-m", "dasp"))) for n in (None, 3))
    assert launched.stdout == alone.stdout != ""
    assert launched.stderr.count("DASP_ALONE=1") == 1


def test_processes_with_a_file_each_all_write_it(tmp_path):
    script = 'exec "$0" -m dasp sample -L 8 --count 10 -o part${PMI_RANK-$OMPI_COMM_WORLD_RANK}.h5'
    finish([*command(ranks=3)[:3], "sh", "-c", script, sys.executable], cwd=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["part0.h5", "part1.h5", "part2.h5"]


def test_a_notebook_s_variables_change_nothing(tmp_path):
    inherited = {"MPLBACKEND": "module://absent.inline", "FORCE_COLOR": "1", "CLICOLOR_FORCE": "1"}
    data = Path(__file__).parents[1] / "data/format-1-finished.h5"
    assert "\x1b" not in finish(command("analyse", data, program=("-m", "dasp")), env=inherited).stdout
    for backend in (inherited["MPLBACKEND"], "inline"):
        finish(
            command("draw", "-L8", "-o", "a.png", program=("-m", "dasp")),
            env={"MPLBACKEND": backend},
            cwd=tmp_path,
        )

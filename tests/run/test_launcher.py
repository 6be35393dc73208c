"""Ranks that disagree with each other or with the launcher, and processes that only look like ranks."""

import os
import pty
import shlex
import subprocess
import sys

import pytest
from ranks import PATIENCE, SHORT, assert_same_numbers, command, complaint, dasp_run, finish, options_for

from dasp.run import simulate
from dasp.storage.runfile import load


def two_ranks(first, second):
    rank_one = command(*options_for(SHORT), *second)
    return [*command(*options_for(SHORT), *first, ranks=1), ":", "-n", "1", *rank_one]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (["--seed=12"], "differ in --seed: rank 0 has 11 and rank 1 has 12"),
        (["-o", "other.h5"], "differ in -o"),
        (["--io=serial"], "differ in --io"),
        (["--rule=1"], "K must be"),
        (["--hight=3"], "--hight"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_ranks_whose_options_differ_are_refused(second, cause, tmp_path):
    assert cause in complaint(finish(two_ranks([], second), status=2, cwd=tmp_path))
    assert not list(tmp_path.iterdir())


def test_one_name_in_two_directories_is_refused_and_two_names_of_one_file_are_not(tmp_path):
    (tmp_path / "other").mkdir()
    words = two_ranks([], [])
    words[words.index(":") + 1 : words.index(":") + 1] = ["-wdir", str(tmp_path / "other")]
    assert "differ in -o" in complaint(finish(words, status=2, cwd=tmp_path))
    finish(two_ranks(["-o", "run.h5"], ["-o", tmp_path / "run.h5"]), cwd=tmp_path)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"PALS_RANKID": "2"}, "rank 2 (PALS_RANKID)"),
        ({"ALPS_APP_PE": "1"}, "rank 1 (ALPS_APP_PE)"),
        ({"PALS_RANKID": "0", "PALS_LOCAL_SIZE": "3"}, "3 processes on this node"),
    ],
)
def test_a_launcher_that_gives_no_size_is_still_found_out(variables, cause, tmp_path):
    assert cause in complaint(dasp_run(*options_for(SHORT), status=2, cwd=tmp_path, env=variables))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("call", ["subprocess.call(words)", "os.system(shlex.join(words) + '; exit $?')"])
def test_the_child_of_an_mpi_program_works_alone(call, tmp_path):
    """os.system leaves the connection to the launcher open, and puts a shell between."""
    script = f"""
import os, shlex, subprocess, sys
from mpi4py import MPI
words = [*sys.argv[1:], "-o", f"{{MPI.COMM_WORLD.rank}}.h5"]
assert {call} == 0
MPI.COMM_WORLD.Barrier()
"""
    result = finish(command(*command(*options_for(SHORT)), ranks=2, program=("-c", script)), cwd=tmp_path)
    assert result.stderr.count("works alone") == 2
    for rank in range(2):
        assert_same_numbers(load(tmp_path / f"{rank}.h5"), simulate(SHORT))


def test_ranks_behind_a_wrapper_still_work_together(tmp_path):
    words = command(*options_for(SHORT), "-o", "run.h5", ranks=2)
    place = words.index(sys.executable)
    finish([*words[:place], "bash", "-c", '"$@"; exit $?', "bash", *words[place:]], cwd=tmp_path)
    assert load(tmp_path / "run.h5").provenance["ranks"] == 2


def test_a_run_typed_in_an_interactive_step_works_alone(tmp_path):
    """The shell of `srun -n 2 --pty bash`."""
    ours, theirs = pty.openpty()
    os.write(ours, f"{shlex.join(command(*options_for(SHORT), '-qo', 'run.h5'))}; exit\n".encode())
    step = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0", "HISTFILE": os.devnull}
    attach = "import os; os.setsid(); os.open(os.ttyname(0), os.O_RDWR); os.execlp('bash', 'bash', '--norc')"
    how = {"stdin": theirs, "capture_output": True, "cwd": tmp_path, "timeout": PATIENCE}
    result = subprocess.run([sys.executable, "-c", attach], env=os.environ | step, **how)
    os.close(ours)
    os.close(theirs)
    assert result.returncode == 0, result.stderr
    assert load(tmp_path / "run.h5").finished


def test_the_cure_that_a_refusal_names_works(tmp_path):
    step = {"MV2_COMM_WORLD_SIZE": "2", "MV2_COMM_WORLD_RANK": "0"}
    assert "DASP_ALONE=1" in complaint(dasp_run(*options_for(SHORT), status=2, cwd=tmp_path, env=step))
    dasp_run(*options_for(SHORT), cwd=tmp_path, env=step | {"DASP_ALONE": "1"})

"""Ranks that fall silent, and ranks that only seem to. tests/hosts.py does the like to whole hosts."""

import dataclasses
import signal
import time

import pytest
from ranks import (
    ENDLESS,
    LONG,
    SHORT,
    Process,
    assert_same_numbers,
    assert_sound_so_far,
    command,
    endless_job,
    finish,
    options_for,
)

from dasp import load, simulate
from dasp.run.checkpoint import read_checkpoint

pytestmark = pytest.mark.slow

PATIENCE = "--patience=2s"


def meddling(rank, deed, chunks=2):
    """`dasp run`, where this rank does a deed after so many chunks, and no other has finished by then."""
    script = f"""
import ctypes, os, pathlib, signal, sys, time
from dasp.cli import launcher, main
from dasp.run.worker import Worker

def work(self, stop, work=Worker.work):
    def poll():
        done = pathlib.Path("done")
        if launcher.number() == {rank} and self.chunks_done == {chunks} and not done.exists():
            done.write_text(str(os.getpid()))
            {deed}
        while launcher.number() != {rank} and not done.exists() and not stop():
            time.sleep(0.01)
        return stop()
    work(self, poll)

Worker.work = work
if not launcher.number():
    pathlib.Path("first").write_text(str(os.getpid()))
main(["run", "{PATIENCE}", "-o", "run.h5", *sys.argv[1:]])
"""
    return "-c", script


FREEZE = "os.kill(os.getpid(), signal.SIGSTOP)"


@pytest.mark.parametrize("parameters", [dataclasses.replace(SHORT, replicas=40), LONG], ids=["short", "long"])
def test_the_others_finish_the_work_of_a_frozen_rank(parameters, tmp_path):
    words = command(
        *options_for(parameters), "--checkpoint-every=0.01s", ranks=3, program=meddling(1, FREEZE)
    )
    (tmp_path / "exit").touch()
    said = finish(words, 75, cwd=tmp_path, env={"DASP_EXIT_FILE": "exit", "COLUMNS": "200"}).stderr
    assert "no sign of life" in said
    assert "ends without rank 1 on " in said
    assert (tmp_path / "exit").read_text() == "75\n"
    assert not list(tmp_path.glob(".*"))
    assert_same_numbers(load(tmp_path / "run.h5"), simulate(parameters))


def test_the_others_end_the_job_of_a_frozen_rank_zero(tmp_path):
    words = command(*options_for(ENDLESS), ranks=3, program=meddling(0, FREEZE))
    assert "rank 0 on " in finish(words, 75, cwd=tmp_path).stderr
    assert read_checkpoint(tmp_path / "run.h5").run.parameters == ENDLESS


@pytest.mark.parametrize("rank", [0, 1])
def test_a_long_call_that_holds_python_s_lock_is_no_silence(rank, tmp_path):
    program = meddling(rank, "ctypes.PyDLL(None).sleep(5)")
    result = finish(command(*options_for(LONG), ranks=3, program=program), cwd=tmp_path)
    assert "no sign" not in result.stderr
    assert_same_numbers(load(tmp_path / "run.h5"), simulate(LONG))


def test_a_rank_that_never_returns_from_a_call_does_not_outlast_a_stop(tmp_path):
    program = meddling(
        1, "time.sleep(1), os.kill(int(open('first').read()), signal.SIGUSR1), time.sleep(999)"
    )
    said = finish(command(*options_for(ENDLESS), ranks=3, program=program), 75, cwd=tmp_path).stderr
    assert "no answer" in said
    assert_sound_so_far(load(tmp_path / "run.h5"))


def test_a_job_that_is_suspended_as_a_whole_goes_on(tmp_path):
    with endless_job(tmp_path / "run.h5", PATIENCE, ranks=3) as job:
        for number, seconds in ((signal.SIGSTOP, 4), (signal.SIGCONT, 1)):
            for process in job.family():
                process.send_signal(number)
            time.sleep(seconds)
        job.send_signal(signal.SIGUSR1)
        result = job.result()
    assert "Stopped by SIGUSR1" in result.stdout
    assert "no sign" not in result.stderr
    assert "silent" not in result.stderr


def test_a_rank_that_never_joins_does_not_outlast_the_time_limit(tmp_path):
    script = f"""
import sys, time
from dasp.cli import launcher, main
time.sleep(999 * launcher.number())
main(["run", "{PATIENCE}", "--max-time", "1s"])
"""
    with Process(command(ranks=2, program=("-c", script)), cwd=tmp_path) as job:
        result = job.result()
    assert result.returncode == 75
    assert "not all ranks had joined" in result.stderr

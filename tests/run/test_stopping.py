"""Signals and time limits end a job with its work saved."""

import math
import signal
import time

import pytest
from ranks import (
    ENDLESS,
    Process,
    assert_sound_so_far,
    command,
    dasp_run,
    drives_in,
    endless_job,
    finish,
    options_for,
    run_here,
    wait_until,
)

from dasp.run.stopping import Stop, deadline, parse_duration, slurm_seconds_left
from dasp.storage.layout import read_progress
from dasp.storage.runfile import load


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("45s", 45),
        ("90m", 5400),
        ("1h30m", 5400),
        (" 1.5H ", 5400),
        ("2d", 172800),
        ("23:30:00", 84600),
        ("48:00:00", 172800),
        ("5:30", 330),
        ("1-12", 129600),
        ("1-00:30", 88200),
        ("2-00:00:01", 172801),
        *((text, None) for text in ("", "90", "-5s", "1:75", "soon", "1:2:3:4", "UNLIMITED", "nans")),
    ],
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.fixture
def hang_ups():
    """Even if the tests themselves run under nohup."""
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGHUP, before)


@pytest.mark.parametrize(
    ("name", "ranks", "target"),
    [
        ("SIGUSR1", 2, "launcher"),
        ("SIGTERM", 3, "one rank"),
        ("SIGINT", None, "launcher"),
        ("SIGHUP", 2, "one rank"),
        ("SIGUSR2", 2, "one rank"),
        ("SIGXCPU", None, "launcher"),
        ("SIGALRM", None, "launcher"),
    ],
)
@pytest.mark.usefixtures("hang_ups")
def test_a_signal_saves_what_no_checkpoint_has(name, ranks, target, tmp_path):
    path = tmp_path / "run.h5"
    with endless_job(path, ranks=ranks, every="1h") as job:
        workers = job.ranks()
        used = [worker.cpu_times().user for worker in workers]
        wait_until(lambda: all(w.cpu_times().user > t + 0.5 for w, t in zip(workers, used, strict=True)), job)
        assert load(path).drives == 0
        (job if target == "launcher" else workers[-1]).send_signal(getattr(signal, name))
        result = job.result()
    assert result.returncode == 75
    assert f"Stopped by {name}" in result.stdout
    assert read_progress(path).paused == (ranks or 1)
    assert_sound_so_far(load(path))


def test_a_signal_does_not_wait_for_the_end_of_a_chunk(tmp_path):
    path = tmp_path / "run.h5"
    with Process(command("-L", 64, "--chunk-size", "1e13", "-o", path)) as job:
        wait_until(path.exists, job)
        time.sleep(0.3)
        job.send_signal(signal.SIGUSR1)
        result = job.result()
    assert result.returncode == 75
    assert "No chunk was completed" in result.stdout


def test_the_time_limit_stops_all_ranks(tmp_path):
    result = dasp_run(
        *options_for(ENDLESS), "-o", "run.h5", "--max-time=2s", ranks=2, status=75, cwd=tmp_path
    )
    assert "Stopped by the time limit" in result.stdout
    assert result.stdout.endswith("dasp run -o run.h5\n")
    assert not load(tmp_path / "run.h5").finished


def test_slurm_s_end_time_stops_a_job(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("SLURM_JOB_END_TIME", "1006")
    monkeypatch.setattr(time, "time", lambda: 1000.0)
    assert run_here(ENDLESS, tmp_path / "run.h5").stopped_by == "the time limit"


@pytest.mark.parametrize(
    ("left", "max_time", "expected"), [(86400, None, 86280), (600, None, 540), (600, 30, 30)]
)
def test_time_is_kept_for_the_last_save(left, max_time, expected, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("SLURM_JOB_END_TIME", str(int(time.time()) + left))
    now = time.monotonic()
    assert deadline(now, max_time) - now == pytest.approx(expected, abs=2)


@pytest.mark.parametrize(
    ("script", "left"),
    [("echo 6 1:00; echo 7 1-00:00:05", 86405), ("echo 7 UNLIMITED", None), ("exit 1", None)],
)
@pytest.mark.parametrize("end", ["", "1000"], ids=["an older Slurm", "a raised limit"])
def test_squeue_is_asked_when_no_end_lies_ahead(end, script, left, tmp_path, monkeypatch):
    (tmp_path / "squeue").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "squeue").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("SLURM_JOB_END_TIME", end)
    assert slurm_seconds_left() == left


def test_there_is_no_deadline_outside_slurm(monkeypatch):
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    assert deadline(0, None) == math.inf


def test_nohup_is_respected(tmp_path):
    path = tmp_path / "run.h5"
    with Process(["nohup", *command(*options_for(ENDLESS), "-o", path, "--checkpoint-every=0.1s")]) as job:
        wait_until(lambda: drives_in(path), job)
        job.send_signal(signal.SIGHUP)
        job.send_signal(signal.SIGTERM)  # the first reason is the one that is told
        assert "Stopped by SIGTERM" in job.result().stdout


def test_a_program_keeps_its_own_use_of_a_rarer_signal():
    heard, stop = [], Stop()
    before = signal.signal(signal.SIGUSR2, lambda *_: heard.append("USR2"))
    try:
        with stop.catching_signals():
            signal.raise_signal(signal.SIGUSR2)
    finally:
        signal.signal(signal.SIGUSR2, before)
    assert (heard, stop.reason) == (["USR2"], None)


def test_a_late_warning_spares_the_program_and_its_children_still_hear_theirs():
    script = """
import signal, subprocess
from dasp.run.stopping import Stop
with Stop().catching_signals():
    pass
signal.raise_signal(signal.SIGUSR1)
assert subprocess.call("kill -USR1 $$", shell=True) == -signal.SIGUSR1
"""
    finish(command(program=("-c", script)))


def test_a_signal_after_the_last_save_leaves_the_exit_status(tmp_path):
    script = """
import atexit, signal, sys
from dasp.cli import main
for name in ("SIGTERM", "SIGHUP", "SIGXCPU"):
    atexit.register(signal.raise_signal, signal.Signals[name])
main(["run", *sys.argv[1:]])
"""
    finish(command(*options_for(ENDLESS), "--max-time=0.001s", program=("-c", script)), 75, cwd=tmp_path)

"""Progress, on a terminal and in a log."""

import contextlib
import fcntl
import os
import pty
import re
import struct
import subprocess
import sys
import termios
from types import SimpleNamespace

import pytest
from ranks import ENDLESS, ENVIRONMENT, SHORT, command, options_for

from dasp.run import display, progress, simulate, start_job


def test_numbers_in_words():
    assert [display.count_text(n) for n in (12345, 10**6, 256 * 10**6)] == ["12345", "1e6", "2.56e8"]
    durations = [display.duration_text(seconds) for seconds in (4.21, 59.7, 200, 18420, 183600)]
    assert durations == ["4.2 s", "1 min 0 s", "3 min 20 s", "5 h 7 min", "2 d 3 h"]
    assert display.fraction_text(99_999, 100_000).endswith("(99.9%)")
    assert display.path_argument("-a b.h5") == "'./-a b.h5'"


def test_a_day_s_log_has_few_lines_and_each_has_the_rate_and_the_time_left(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(progress.outlets, "terminal_width", lambda _: None)
    monkeypatch.delenv("COLUMNS", raising=False)
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    with progress.of_run(before=1000, total=865_000) as show:
        for now in range(1, 86400):
            show(10 * now)
    lines = capsys.readouterr().err.splitlines()
    assert 100 < len(lines) < 200
    assert lines[0] == "after 10 s: 1100 of 8.65e5 drives (0.1%), 10 drives/s, 23 h 59 min left"


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_terminal_gets_a_bar(ranks, tmp_path):
    ours, theirs = pty.openpty()
    words, seen = command(*options_for(ENDLESS), ranks=ranks), b""
    how = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": theirs, "cwd": tmp_path}
    with subprocess.Popen(
        [*words, "--max-time=60s"], env=os.environ | ENVIRONMENT | {"TERM": "xterm"}, **how
    ) as job:
        os.close(theirs)
        with contextlib.suppress(OSError):  # the end of a terminal is an error on Linux
            while b" left" not in seen and (more := os.read(ours, 4096)):
                seen += more
        job.terminate()
    os.close(ours)
    assert b"\r\x1b[2K" in seen
    assert b"drives/s" in seen


def test_simulate_is_silent_unless_someone_watches_or_asks(capsys, monkeypatch):
    simulate(SHORT)
    assert capsys.readouterr() == ("", "")
    simulate(SHORT, progress=True)
    assert "14000 of 14000 drives (100%)" in capsys.readouterr().err
    notebook = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object()))
    monkeypatch.setitem(sys.modules, "IPython", notebook)
    simulate(SHORT, progress=False)
    assert capsys.readouterr() == ("", "")
    simulate(SHORT)
    output, errors = capsys.readouterr()
    assert (errors, output.count("\n")) == ("", 1)
    assert output.split("\r")[-1].startswith("14000 of 14000 drives (100%)")


def on_a_terminal(words, columns, folder):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    environment, seen = os.environ | ENVIRONMENT | {"TERM": "xterm", "COLUMNS": ""}, b""
    how = {"stdin": subprocess.DEVNULL, "stdout": theirs, "stderr": theirs, "cwd": folder}
    with subprocess.Popen(words, env=environment, **how) as job:
        os.close(theirs)
        with contextlib.suppress(OSError):
            while more := os.read(ours, 4096):
                seen += more
    os.close(ours)
    assert job.returncode == 0, seen
    return re.sub(r"\x1b\[[\d;?]*[A-Za-z]", "", seen.decode())


def test_simulate_draws_a_bar_on_a_terminal(tmp_path):
    script = "import dasp; dasp.simulate(dasp.Parameters(3, 16, replicas=2))"
    assert "100%" in on_a_terminal(command(program=("-c", script)), 80, tmp_path)


@pytest.mark.parametrize(("columns", "ranks"), [(50, 2), (80, None), (200, None)])
def test_output_follows_the_terminal_s_width(columns, ranks, tmp_path):
    options = [*options_for(SHORT), "--seed=281474976710655", "--warm-up=1e6", "-o", "a run.h5"]
    text = on_a_terminal(command(*options, ranks=ranks), columns, tmp_path)
    for arguments in (["status", "a run.h5"], ["info"]):
        text += on_a_terminal(command(*arguments, program=("-m", "dasp")), columns, tmp_path)
    assert min(columns, 100) - 15 < max(map(len, text.splitlines())) <= columns
    assert text.count("281474976710655") == 3
    assert text.count("dasp analyse 'a run.h5'") == 2


def test_a_line_never_ends_inside_a_number_or_before_its_unit():
    assert display.fill("took 3 min 20 s, 1.5e6 drives/s", 4) == "took\n3 min\n20 s,\n1.5e6 drives/s"


def test_a_series_of_runs_has_one_start_and_one_display(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(progress.outlets, "terminal_width", lambda _: None)
    monkeypatch.setattr(progress, "FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(progress, "LONGEST_SILENCE", 0)
    runs = {tmp_path / name: (SHORT, 0) for name in ("a.h5", "b.h5")}
    with start_job() as job, job.series(runs):
        assert all(job.run(SHORT, path).finished for path in runs)
    first, *rest = capsys.readouterr().err.splitlines()
    assert first.startswith("Starting 2 runs: 1 rank")
    assert all(line.startswith("after ") for line in rest)
    percents = [int(re.search(r"(\d+)%", line)[1]) for line in rest]
    assert percents == sorted(percents)
    assert {50, 100} <= set(percents)

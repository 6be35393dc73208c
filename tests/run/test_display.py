"""Progress, on a terminal and in a log."""

import contextlib
import os
import pty
import subprocess

import pytest
from ranks import ENDLESS, ENVIRONMENT, command, options_for

from dasp.run import display


def test_numbers_in_words():
    assert [display.count_text(n) for n in (12345, 10**6, 256 * 10**6)] == ["12345", "1e6", "2.56e8"]
    durations = [display.duration_text(seconds) for seconds in (4.21, 59.7, 200, 18420, 183600)]
    assert durations == ["4.2 s", "1 min 0 s", "3 min 20 s", "5 h 7 min", "2 d 3 h"]
    assert display.fraction_text(99_999, 100_000).endswith("(99.9%)")
    assert display.path_argument("-a b.h5") == "'./-a b.h5'"


def test_a_day_s_log_has_few_lines_and_each_has_the_rate_and_the_time_left(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(display.launcher, "errors_reach_a_terminal", lambda: False)
    monkeypatch.setattr(display.time, "monotonic", lambda: now)
    with display.progress(before=1000, total=865_000) as show:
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

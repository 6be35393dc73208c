"""What befalls standard output and error does not befall a run, and ends other commands cleanly."""

import contextlib
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from ranks import ENDLESS, ENVIRONMENT, PATIENCE, SHORT, command, drives_in, options_for, run_here, wait_until

from dasp.storage.runfile import load

DASP = ("-m", "dasp")


@contextlib.contextmanager
def broken(kind):
    """A descriptor that cannot be written."""
    if kind == "full":
        if not Path("/dev/full").exists():
            pytest.skip("needs /dev/full")
        end = os.open("/dev/full", os.O_WRONLY)
    else:
        other, end = os.pipe() if kind == "pipe" else pty.openpty()
        os.close(other)
    yield end
    os.close(end)


def start(words, folder, env=None, **streams):
    environment = os.environ | ENVIRONMENT | {"TERM": "xterm"} | (env or {})
    environment.pop("PYTHONUNBUFFERED", None)
    return subprocess.Popen(words, cwd=folder, env=environment, stdin=subprocess.DEVNULL, **streams)


@pytest.mark.parametrize("kind", ["full", "pipe", "terminal"])
@pytest.mark.parametrize("ranks", [None, 2])
def test_a_run_outlasts_its_output(kind, ranks, tmp_path):
    with broken(kind) as end:
        job = start(
            command(*options_for(SHORT), "-o", "run.h5", ranks=ranks), tmp_path, stdout=end, stderr=end
        )
        assert job.wait(PATIENCE) == 0
    assert load(tmp_path / "run.h5").finished


@pytest.mark.parametrize(("option", "status"), [("--max-time=0.001s", 75), ("--replicas=0", 2)])
@pytest.mark.parametrize("redirection", [">&- 2>&- <&-", ">/dev/full 2>&1"])
def test_lost_output_changes_no_exit_status(option, status, redirection, tmp_path):
    words = ["sh", "-c", f'exec "$@" {redirection}', "sh", *command(*options_for(ENDLESS), option)]
    assert start(words, tmp_path).wait(PATIENCE) == status


@pytest.mark.parametrize("fate", ["closed", "paused"])
def test_a_run_goes_on_when_its_terminal_does_not(fate, tmp_path):
    (ours, theirs), path = pty.openpty(), tmp_path / "run.h5"
    words = command(*options_for(ENDLESS), "-o", path, "--checkpoint-every=0.3s")
    with start(words, tmp_path, stdout=subprocess.DEVNULL, stderr=theirs) as job:
        try:
            wait_until(lambda: drives_in(path) or job.poll())
            os.close(ours) if fate == "closed" else os.write(ours, b"\x13")  # Ctrl-S
            for _ in range(3):
                before = drives_in(path)
                wait_until(lambda before=before: drives_in(path) > before or job.poll())
            job.send_signal(signal.SIGUSR1)
            assert job.wait(PATIENCE) == 75
        finally:
            job.kill()
            for descriptor in [theirs] + [ours] * (fate == "paused"):
                os.close(descriptor)


@pytest.mark.parametrize(
    ("name", "encoding", "shown"),
    [("τ.h5", "ascii", rb"\u03c4.h5"), ("caf\udce9.h5", "utf-8", b"caf\xe9.h5")],
)
@pytest.mark.skipif(sys.platform != "linux", reason="needs names of any bytes")
def test_a_name_that_the_encoding_lacks_is_still_shown(name, encoding, shown, tmp_path):
    for arguments in (["run", *options_for(SHORT), "-o", name], ["status", name]):
        words = command(*arguments, program=DASP)
        with start(words, tmp_path, {"PYTHONIOENCODING": encoding}, stdout=subprocess.PIPE) as job:
            assert shown in job.communicate(timeout=PATIENCE)[0]
        assert job.returncode == 0


@pytest.mark.parametrize("arguments", ["status run.h5", "info --json", "exact -L 16", "--help", "--version"])
def test_other_commands_end_quietly_or_with_one_line(arguments, tmp_path):
    run_here(SHORT, tmp_path / "run.h5")
    full = b"dasp: cannot write to standard output: No space left on device\n"
    for kind, ending in (("pipe", (b"", 141)), ("full", (full, 1))):
        words = command(*arguments.split(), program=DASP)
        with broken(kind) as end, start(words, tmp_path, stdout=end, stderr=subprocess.PIPE) as job:
            assert (job.communicate(timeout=PATIENCE)[1], job.returncode) == ending

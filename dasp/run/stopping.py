"""When a job must stop early: on a signal, at its time limit, or shortly before Slurm would end it."""

import atexit
import contextlib
import math
import os
import re
import signal
import threading
import time
from collections.abc import Iterator
from types import FrameType

_ALWAYS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
# Schedulers send these ahead of the end. One that comes after the last save must not change the exit status.
_WARNINGS = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)
_OTHERS = ("SIGHUP", "SIGUSR2", "SIGXCPU", "SIGQUIT", "SIGALRM", "SIGVTALRM", "SIGPROF", "SIGPWR")
SIGNALS = (*_ALWAYS, *(signal.Signals[name] for name in _OTHERS if hasattr(signal, name)))
TIME_LIMIT = "the time limit"
EXIT_STOPPED = 75  # "try again later", which the job scripts requeue
PATIENCE = 20.0  # seconds without a sign of life, after which a rank is given up

_UNITS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
# One Ctrl-C can arrive twice, from the terminal and through the launcher.
_ECHO_SECONDS = 1.0


def parse_duration(text: str) -> float | None:
    """Seconds from 45s, 90m, 1h30m or 2d, or from Slurm's MM:SS, HH:MM:SS and D-HH[:MM[:SS]]."""
    text = text.strip().lower()
    if re.fullmatch(rf"({_NUMBER}[dhms])+", text):
        return sum(float(number) * _UNITS[unit] for number, unit in re.findall(rf"({_NUMBER})(.)", text))
    fields = re.split("[-:]", text)
    if re.fullmatch(r"\d+-\d+(:[0-5]?\d){0,2}", text):
        return sum(float(field) * unit for field, unit in zip(fields, _UNITS.values(), strict=False))
    if re.fullmatch(r"\d+(:[0-5]?\d){1,2}", text):
        return sum(float(field) * 60**place for place, field in enumerate(reversed(fields)))
    return None


def slurm_seconds_left() -> float | None:
    """The time until Slurm ends this job, or None outside a job or without a limit."""
    if not (job := os.environ.get("SLURM_JOB_ID", "")).isdecimal():
        return None
    end = os.environ.get("SLURM_JOB_END_TIME", "")  # set since Slurm 23.02
    # A past end means that the limit was raised, or that the job is gone.
    if end.isdecimal() and (left := int(end) - time.time()) > 0:
        return left
    import subprocess

    command = ["squeue", "--noheader", f"--jobs={job}", "--format=%A %L"]
    try:
        listing = subprocess.run(command, capture_output=True, text=True, timeout=20, check=True).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    # The last task of an array has the array's own number, for which squeue lists every task.
    mine = re.search(rf"^{job} (\S+)", listing, re.MULTILINE)
    return parse_duration(mine[1]) if mine else None


def deadline(started: float, max_time: float | None) -> float:
    """When to stop, by `time.monotonic`. A tenth of Slurm's time, 5 s to 2 minutes, is kept for saving."""
    end = math.inf if max_time is None else started + max_time
    if (left := slurm_seconds_left()) is not None:
        end = min(end, time.monotonic() + left - min(max(left / 10, 5), 120))
    return end


def keep_exit_status() -> None:
    """Ignore signals while this process exits. A launcher may answer one rank's 75 with TERM to the rest."""
    for number in SIGNALS:
        if number != signal.SIGINT:
            atexit.register(signal.signal, number, signal.SIG_IGN)


def _too_late(_number: int, _frame: FrameType | None) -> None:
    """Not SIG_IGN, which the program's children would inherit."""


@atexit.register
def _ignore_late_warnings() -> None:
    """Python drops its handlers before MPI is finalised, which can take seconds."""
    for number in _WARNINGS:
        if signal.getsignal(number) is _too_late:
            signal.signal(number, signal.SIG_IGN)


class Stop:
    """Why this rank should stop. Once there is a reason, it stays."""

    def __init__(self) -> None:
        self.started, self.deadline = time.monotonic(), math.inf
        self._reason: str | None = None
        self._interrupted = math.inf

    @property
    def reason(self) -> str | None:
        if self._reason is None and time.monotonic() >= self.deadline:
            self._reason = TIME_LIMIT
        return self._reason

    def request(self, reason: str) -> None:
        self._reason = self._reason or reason

    @contextlib.contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Turn `SIGNALS` into a reason to stop. A second Ctrl-C ends the process at once."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = {number: signal.signal(number, self._on_signal) for number in SIGNALS if self._takes(number)}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler or (_too_late if number in _WARNINGS else signal.SIG_DFL))

    def _takes(self, number: int) -> bool:
        """Not a hang-up under nohup, nor one of the rarer signals that the calling program has a use for."""
        handler = signal.getsignal(number)
        if handler == signal.SIG_IGN:
            return number != signal.SIGHUP
        return number in _ALWAYS or handler in (signal.SIG_DFL, _too_late, self._on_signal)

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        self.request(signal.Signals(number).name)
        if number == signal.SIGINT:
            self._interrupted = min(self._interrupted, time.monotonic())
            if time.monotonic() > self._interrupted + _ECHO_SECONDS:
                signal.signal(number, signal.SIG_DFL)
                signal.raise_signal(number)

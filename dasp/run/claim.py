"""One job at a time on a run file, and the swap that keeps the file whole at every instant.

File locks are missing, or hold on one node only, on many cluster file systems. So the claim is a small
file beside the run file. It names its holder, who rewrites it every few seconds. A claim is void at
once if its holder ran on this machine and is gone, and otherwise when it has stopped changing.
"""

import contextlib
import glob
import json
import os
import secrets
import socket
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import psutil

from ..core.exceptions import InputError
from ..storage import whole
from .display import tell

BEAT_SECONDS = 2.0
PATIENCE_SECONDS = 30.0
# A process that was just killed takes a moment to go.
_GRACE_SECONDS = 2.0


@dataclass(frozen=True)
class Holder:
    token: str
    host: str
    pid: int
    process: str | None  # see `_identity`
    job: str | None
    beat: int = 0

    def is_alive(self) -> bool | None:
        """None when that cannot be seen from this machine."""
        here = _identity(os.getpid())
        if not (here and self.process) or self.process.split("@")[0] != here.split("@")[0]:
            return None
        return _identity(self.pid) == self.process

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}" + (f", batch job {self.job}" if self.job else "")


class Claim:
    """The sole right to replace `output`. Raises `InputError` if another job has it."""

    def __init__(self, output: Path) -> None:
        self.output = output
        self._target = Path(os.path.realpath(output))
        self.path = _beside(output, "claim")
        job = os.environ.get("SLURM_JOB_ID") or os.environ.get("PBS_JOBID")
        self._holder = Holder(
            secrets.token_hex(4), socket.gethostname(), os.getpid(), _identity(os.getpid()), job
        )
        self.draft = _beside(output, f"{self._holder.token}.draft")
        self._released = threading.Event()
        try:
            with contextlib.suppress(FileNotFoundError):
                self.draft.stat()  # the longest name that will be needed
            self._descriptor = self._acquire()
        except OSError as error:
            raise InputError(f"cannot write {output}: {error.strerror}") from None
        # Drafts of killed jobs, with whatever MPI-IO has put beside them.
        for abandoned in self.path.parent.glob(f".{glob.escape(self._target.name)}.{'[0-9a-f]' * 8}.draft*"):
            with contextlib.suppress(OSError):
                abandoned.unlink()
        self._heart = threading.Thread(target=self._keep_beating, daemon=True)
        self._heart.start()

    def publish(self) -> None:
        """Make the finished draft the run file. A reader sees the old file or the new, never a mixture."""
        if not self._is_held():
            raise OSError(f"another job has taken it over, or {self.path.name} was deleted")
        whole.publish(self.draft, self._target)

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        os.close(self._descriptor)
        with contextlib.suppress(OSError):
            self.draft.unlink(missing_ok=True)
            if self._is_held():
                self.path.unlink()

    def _is_held(self) -> bool:
        # A second look, in case the first came in the middle of a beat.
        return any((holder := _read(self.path)) and holder.token == self._holder.token for _ in range(2))

    def _acquire(self) -> int:
        while True:
            try:
                descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
            except FileExistsError:
                self._outwait()
                self.path.unlink(missing_ok=True)
                continue
            try:
                self._beat(descriptor)
            except OSError:
                os.close(descriptor)
                self.path.unlink()
                raise
            return descriptor

    def _outwait(self) -> None:
        """Return when the claim that is there proves void."""
        first, since, announced = _read(self.path), time.monotonic(), False
        while self.path.exists():
            holder, waited = _read(self.path), time.monotonic() - since
            alive = holder.is_alive() if holder else None
            if alive is False:
                return
            if holder and (holder != first or (alive and waited > _GRACE_SECONDS)):
                raise InputError(
                    f"{self.output} is in use by {holder}; wait for it, or name another file with -o"
                )
            if alive is None and waited > 3 * BEAT_SECONDS:
                if not holder:  # its maker died before the first beat
                    return
                if not announced:
                    tell(f"Waiting up to {PATIENCE_SECONDS:.0f} s to be sure that {holder} is gone")
                    announced = True
                if waited > PATIENCE_SECONDS:
                    return
            time.sleep(0.1)

    def _beat(self, descriptor: int) -> None:
        self._holder = replace(self._holder, beat=self._holder.beat + 1)
        os.pwrite(descriptor, json.dumps(asdict(self._holder)).encode(), 0)
        os.fsync(descriptor)

    def _keep_beating(self) -> None:
        while not self._released.wait(BEAT_SECONDS):
            with contextlib.suppress(OSError):  # a lasting fault shows at the next checkpoint
                self._beat(self._descriptor)


def running_jobs(outputs: Sequence[Path]) -> list[Holder | None]:
    """Who is at work on each run file. A claim from elsewhere is watched for a beat, as clocks differ."""
    paths = [_beside(output, "claim") for output in outputs]
    first, found = {path: _read(path) for path in paths}, {}
    watched = {path: holder for path, holder in first.items() if holder and holder.is_alive() is not False}
    end = time.monotonic() + 3 * BEAT_SECONDS
    while True:
        for path, holder in list(watched.items()):
            now = _read(path)
            if (holder.is_alive() and not _is_suspended(holder.pid)) or now not in (holder, None):
                found[path] = now or holder
            if path in found or not path.exists():
                del watched[path]
        if not watched or time.monotonic() > end:
            return [found.get(path) for path in paths]
        time.sleep(0.1)


def running_job(output: Path) -> Holder | None:
    return running_jobs([output])[0]


def _is_suspended(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() == psutil.STATUS_STOPPED
    except psutil.Error:
        return True


def _beside(output: Path, suffix: str) -> Path:
    target = Path(os.path.realpath(output))
    return target.parent / f".{target.name}.{suffix}"


def _read(path: Path) -> Holder | None:
    try:
        return Holder(**json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return None


def _identity(pid: int) -> str | None:
    """MACHINE@START for a live process: what tells it from any other with its number, anywhere."""
    try:
        if sys.platform != "linux":
            return f"{socket.gethostname()}@{psutil.Process(pid).create_time()}"
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        # The start in ticks since boot, because psutil's moves when the clock is set.
        state, *fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        machine = f"{boot} {Path('/proc/self/ns/pid').readlink()} {os.getuid()}"
        return None if state in "ZX" else f"{machine}@{fields[18]}"
    except (OSError, psutil.Error):
        return None

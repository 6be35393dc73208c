"""The ranks of a job.

MPI has no time-outs, so a collective call would wait for ever for a frozen rank. Here all goes by `Mail` to
and from rank zero, and every wait notices silence.
"""

import socket
import time
from collections import deque
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any, NamedTuple, NoReturn, TypeVar

from .. import moved
from ..core.exceptions import InputError, VerificationError
from . import launcher
from .display import duration_text, note
from .mail import Mail
from .stopping import EXIT_STOPPED, PATIENCE

T = TypeVar("T")

# Other waits last this many times the patience, so that rank zero has saved before any of them ends the job.
GRACE = 1.5
_LONGEST_NAP = 0.008


class World:
    """A job of one process, without MPI. Every rank calls the collective methods, in one order."""

    rank = 0
    size = 1
    library: str | None = None
    alone: Any = None  # MPI's communicator of this rank alone

    def __init__(self, patience: float = PATIENCE) -> None:
        self.patience, self.hosts = patience, [socket.gethostname()]  # only rank zero has all the hosts
        self._inbox: deque[tuple[int, Any]] = deque()

    def exchange(self, value: Any, conclude: Callable[[list[Any]], T]) -> T:
        """What rank zero concludes from every rank's value."""
        return conclude([value])

    def broadcast(self, value: T) -> T:
        """Rank zero's value."""
        return self.exchange(None, lambda _: value)

    def gather(self, value: T) -> list[T]:
        """Every rank's value, on rank zero; nothing on the others."""
        values: list[T] = []
        self.exchange(value, values.extend)
        return values

    def meet(self) -> None:
        """Wait for all ranks."""
        self.broadcast(None)

    def first_complaint(self, own: str | None) -> str | None:
        """That of the lowest rank that has one."""
        return self.exchange(own, lambda complaints: next(filter(None, complaints), None))

    def agree(self, action: Callable[[], T]) -> T:
        """Do something on every rank. If any rank's input is refused, all raise the same `InputError`."""
        refusal = None
        try:
            result = action()
        except InputError as error:
            refusal = str(error)
        if refusal := self.first_complaint(refusal):
            raise InputError(refusal)
        return result

    def decide(self, action: Callable[[], T]) -> T:
        """Do something on rank zero only, and give its result or its `InputError` to every rank."""
        result: Any = self.agree(action if self.rank == 0 else lambda: None)
        return self.broadcast(result)

    def post(self, value: object, rank: int) -> None:
        """Send to rank zero or from it, without waiting."""
        self._inbox.append((self.rank, value))

    def mail(self) -> Iterator[tuple[int, Any]]:
        """What has been posted to this rank, with its sender."""
        while self._inbox:
            yield self._inbox.popleft()

    def wait(self, is_over: Callable[[], object]) -> None:
        """With naps. MPI would spin, and starve a rank on the same core."""
        started = time.monotonic()
        while not is_over():
            if self._is_busy():  # Open MPI moves only a few kB at each test
                started = time.monotonic()
            time.sleep(min((time.monotonic() - started) / 8, _LONGEST_NAP))

    def _is_busy(self) -> bool:
        return bool(self._inbox)

    @property
    def listened(self) -> float:
        """A clock that stands while this rank reads no mail."""
        return time.monotonic()

    def silent(self) -> list[int]:
        """On rank zero: the ranks that have given no sign of life for longer than the patience."""
        return []

    def is_arriving(self, rank: int) -> bool:
        """Whether a message from that rank is coming in."""
        return False

    def unsent(self) -> int:
        """The bytes that have been posted, and will soon be delivered."""
        return 0

    def named(self, ranks: list[int]) -> str:
        """On rank zero: such as `rank 3 on node2`, or `64 ranks on node2, node5`."""
        hosts = list(dict.fromkeys(self.hosts[rank] for rank in sorted(ranks)))
        who = ", ".join(map(str, sorted(ranks)))
        who = (
            f"rank {who}" if len(ranks) == 1 else f"ranks {who}" if len(ranks) < 9 else f"{len(ranks)} ranks"
        )
        return f"{who} on {', '.join(hosts[:8])}" + f" and {len(hosts) - 8} more hosts" * (len(hosts) > 8)

    def leave(self, error: BaseException | None = None) -> None:
        """The last collective call. If others are at another, this rank has failed alone: the job ends."""

    def abort(self, error: BaseException) -> None:
        """End every rank, if there are others that would wait for this one. Only the failed rank calls it."""

    def end(self, status: int, message: str) -> NoReturn:
        """End every rank, since some cannot be told to leave."""
        launcher.end_job(status, message)


class _Step(NamedTuple):
    """A rank's part in a collective call, or rank zero's answer."""

    value: Any
    is_last: bool = False


class MpiWorld(World):
    """The ranks of MPI_COMM_WORLD."""

    def __init__(self, mpi: ModuleType, patience: float) -> None:
        super().__init__(patience)
        self._mpi, self.alone = mpi, mpi.COMM_SELF
        self.rank, self.size = mpi.COMM_WORLD.rank, mpi.COMM_WORLD.size
        self._steps: dict[int, _Step] = {}
        self._mail: Any = None
        self._silent: tuple[float, list[int]] = 0.0, []

    def join(self) -> None:
        self.library = library_name(self._mpi)
        # Its own, so that no message is mistaken for one of a program that calls dasp.
        communicator, copied = self._mpi.COMM_WORLD.Idup()
        self.wait(copied.Test)
        communicator.Set_errhandler(self._mpi.ERRORS_RETURN)
        self._mail = Mail(self._mpi, communicator, self.patience)

    def exchange(self, value: Any, conclude: Callable[[list[Any]], T], is_last: bool = False) -> T:
        if self.rank:
            self._mail.send(_Step(value, is_last), 0)
            self.wait(lambda: self._has_steps(1))
            return self._steps.pop(0).value
        self.wait(lambda: self._has_steps(self.size - 1))
        steps = [_Step(value, is_last), *(self._steps.pop(rank) for rank in range(1, self.size))]
        if 0 < len(leaving := [rank for rank, step in enumerate(steps) if step.is_last]) < self.size:
            self.end(1, f"rank {leaving[0]} failed: {steps[leaving[0]].value or 'it left the job alone'}")
        self._inbox.clear()  # what is left of the last run
        answer = _Step(conclude([step.value for step in steps]))
        for rank in range(1, self.size):
            self._mail.send(answer, rank)
        enough = self.listened + self.patience / 10

        def is_delivered() -> bool:
            self._collect()
            return not self.unsent() or self.listened > enough

        self.wait(is_delivered)
        return answer.value

    def _has_steps(self, count: int) -> bool:
        self._collect()
        if len(self._steps) < count and (silent := self.silent()):
            self.end(EXIT_STOPPED, f"{self.named(silent)} fell silent, so the job ends. {_AGAIN}")
        return len(self._steps) == count

    def post(self, value: object, rank: int) -> None:
        if rank == self.rank:
            super().post(value, rank)
        else:
            self._mail.send(value, rank)

    def mail(self) -> Iterator[tuple[int, Any]]:
        self._collect()
        return super().mail()

    def _collect(self) -> None:
        for rank, value in self._mail.receive():
            if isinstance(value, _Step):
                self._steps[rank] = value
            else:
                self._inbox.append((rank, value))
        # One after another, so that the first who can speaks for all.
        if self.rank and self._mail.quiet(0) > self.patience * (GRACE + 0.2 * (self.rank - 1) / self.size):
            self.end(
                EXIT_STOPPED,
                f"rank 0 on {self.hosts[0]} has been silent for {duration_text(GRACE * self.patience)}, so "
                f"rank {self.rank} on {socket.gethostname()} ends the job. The last checkpoint stands. "
                + _AGAIN,
            )

    def _is_busy(self) -> bool:
        return bool(self._mail and self._mail.is_busy())

    @property
    def listened(self) -> float:
        return self._mail.listened

    def silent(self) -> list[int]:
        if self.rank == 0 and self.listened > self._silent[0]:
            ranks = [rank for rank in range(1, self.size) if self._mail.quiet(rank) > self.patience]
            self._silent = self.listened + self.patience / 10, ranks
        return [rank for rank in self._silent[1] if self._mail.quiet(rank) > self.patience]

    def is_arriving(self, rank: int) -> bool:
        return self._mail.is_arriving(rank)

    def unsent(self) -> int:
        return self._mail.unsent()

    def leave(self, error: BaseException | None = None) -> None:
        self.exchange(error and str(error), len, is_last=True)
        self._mail.stop_beating()
        self.meet()  # which takes in the last heartbeats

    def abort(self, error: BaseException) -> None:
        if self.size == 1:
            return
        if self.rank:
            time.sleep(1)  # a fault that strikes every rank is then told once, by rank zero
        if not isinstance(error, InputError | VerificationError | OSError | MemoryError):
            import traceback

            note("".join(traceback.format_exception(error)).rstrip())
        self.end(1, f"rank {self.rank} failed: {str(error) or type(error).__name__}")


_AGAIN = "The same command goes on with the run"


def library_name(mpi: ModuleType) -> str:
    name, version = mpi.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def __getattr__(name: str) -> object:
    return moved.attribute(__name__, name)

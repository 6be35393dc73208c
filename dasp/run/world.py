"""The ranks of a job. This is the only module that imports mpi4py, and only when it is asked to."""

import os
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..core.exceptions import InputError, VerificationError
from . import launcher
from .display import note

T = TypeVar("T")

HOW_TO_GET_MPI = "load your cluster's MPI module, or `pip install mpich` on a laptop"
_CURE = (
    "use the mpirun that belongs to that library (the mpich wheel's is beside its python), "
    "or `srun --mpi=pmi2` for MPICH and `srun --mpi=pmix` for Open MPI. For a run of this process alone, "
    f"as in an interactive step, set {launcher.ALONE}=1"
)
# How many ranks may have a bulky message on its way to rank zero.
WINDOW = 32
_LONGEST_NAP = 0.004
_MAIL, _TURN, _BULK = range(3)


class World:
    """A job of one process, without MPI. Every rank calls the collective methods, in one order."""

    rank = 0
    size = 1
    library: str | None = None
    communicator: Any = None

    def ranks_on_node(self) -> int:
        return 1

    def broadcast(self, value: T) -> T:
        """Rank zero's value."""
        return value

    def gather(self, value: T) -> list[T]:
        """Every rank's value, on rank zero; nothing on the others."""
        return [value]

    def scatter(self, values: Sequence[T]) -> T:
        """This rank's item of rank zero's values."""
        return values[0]

    def send_in_turn(self, value: object) -> None:
        """Hand a bulky value to rank zero, when it asks for it."""

    def receive_in_turn(self, ranks: Sequence[int]) -> Iterator[Any]:
        """On rank zero: the values of these other ranks, of which it holds only a few at a time."""
        yield from ()

    def post(self, value: object, rank: int) -> None:
        """Send to one rank, without waiting."""

    def mail(self) -> Iterator[tuple[int, Any]]:
        """What has been posted to this rank, with its sender."""
        yield from ()

    def meet(self, meanwhile: Callable[[], object] = lambda: None) -> None:
        """Wait for all ranks."""

    def wait(self, is_over: Callable[[], object], nap: float = 1 / 8) -> None:
        """With naps of this part of the time so far. MPI would spin, and starve a rank on the same core."""
        started = time.monotonic()
        while not is_over():
            time.sleep(min((time.monotonic() - started) * nap, _LONGEST_NAP))

    def try_opening(self, path: Path) -> None:
        """Raises `InputError` unless all ranks can open this file together, through MPI-IO."""

    def scatter_in_turn(self, values: Iterable[T]) -> T:
        """Like `scatter`, but rank zero draws the values one at a time."""
        (own,) = values
        return own

    def sum_to_first(self, values: NDArray[Any], total: NDArray[Any]) -> None:
        """Set `total` on rank zero to the sum of `values` over the ranks."""
        total[...] = values

    def start_sum(self, values: NDArray[np.int64]) -> Callable[[], bool]:
        """Start to sum `values` over the ranks, in place. The function returned says whether that is done."""
        return lambda: True

    def abort(self, error: BaseException) -> None:
        """End every rank, if there are others that would wait for this one. Only the failed rank calls it."""

    def first_complaint(self, own: str | None) -> str | None:
        """That of the lowest rank that has one."""
        return self.broadcast(next(filter(None, self.gather(own)), None))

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


class MpiWorld(World):
    """The ranks of MPI_COMM_WORLD."""

    def __init__(self, mpi: ModuleType) -> None:
        self._mpi = mpi
        # Its own, so that no message is mistaken for one of a program that calls dasp.
        self.communicator, copied = mpi.COMM_WORLD.Idup()
        self.wait(copied.Test)
        self.rank, self.size = self.communicator.rank, self.communicator.size
        self.library = _library_name(mpi)
        self._posted: list[Any] = []

    def ranks_on_node(self) -> int:
        node = self.communicator.Split_type(self._mpi.COMM_TYPE_SHARED)
        size = node.size
        node.Free()
        return size

    # MPI has no waiting with naps for Python's objects, so the ranks meet first and the exchange is brief.

    def broadcast(self, value: T) -> T:
        self.meet()
        return self.communicator.bcast(value)

    def gather(self, value: T) -> list[T]:
        self.meet()
        return self.communicator.gather(value) or []

    def scatter(self, values: Sequence[T]) -> T:
        self.meet()
        return self.communicator.scatter(values if self.rank == 0 else None)

    def send_in_turn(self, value: object) -> None:
        self._receive(0, _TURN)
        self._transfer(self.communicator.isend(value, 0, _BULK))

    def receive_in_turn(self, ranks: Sequence[int]) -> Iterator[Any]:
        for rank in ranks[:WINDOW]:
            self.communicator.send(None, rank, _TURN)
        for place, rank in enumerate(ranks, WINDOW):
            yield self._receive(rank, _BULK)
            if place < len(ranks):
                self.communicator.send(None, ranks[place], _TURN)

    def scatter_in_turn(self, values: Iterable[T]) -> T:
        if self.rank:
            return self._receive(0, _BULK)
        others, sending = iter(values), deque[Any]()
        own = next(others)
        for rank, value in enumerate(others, 1):
            sending.append(self.communicator.isend(value, rank, _BULK))
            if len(sending) > WINDOW:
                self._transfer(sending.popleft())
        for request in sending:
            self._transfer(request)
        return own

    def post(self, value: object, rank: int) -> None:
        if len(self._posted) >= WINDOW:
            self._posted = [request for request in self._posted if not request.Test()]
        self._posted.append(self.communicator.isend(value, rank, _MAIL))

    def mail(self) -> Iterator[tuple[int, Any]]:
        status = self._mpi.Status()
        while self.communicator.Iprobe(tag=_MAIL, status=status):
            yield status.source, self._receive(status.source, _MAIL)

    def meet(self, meanwhile: Callable[[], object] = lambda: None) -> None:
        barrier = self.communicator.Ibarrier()

        def all_are_here() -> bool:
            meanwhile()
            return barrier.Test()

        self.wait(all_are_here)
        self._posted = [request for request in self._posted if not request.Test()]

    def try_opening(self, path: Path) -> None:
        try:
            self._mpi.File.Open(self.communicator, str(path), self._mpi.MODE_RDWR).Close()
        except (self._mpi.Exception, UnicodeError) as error:
            reason = " ".join(str(error).split())
            raise InputError(f"MPI-IO cannot open a file in {path.parent}: {reason}") from None

    def sum_to_first(self, values: NDArray[Any], total: NDArray[Any]) -> None:
        self.meet()
        self._transfer(self.communicator.Ireduce(values, total if self.rank == 0 else None))

    def start_sum(self, values: NDArray[np.int64]) -> Callable[[], bool]:
        return self.communicator.Iallreduce(self._mpi.IN_PLACE, values).Test

    def _transfer(self, request: Any) -> None:
        """The naps are far shorter here, since Open MPI moves only a few kB at each test."""
        self.wait(request.Test, nap=1 / 4000)

    def _receive(self, rank: int, tag: int) -> Any:
        status = self._mpi.Status()
        self.wait(lambda: self.communicator.Iprobe(rank, tag, status))
        pickled = bytearray(status.Get_count())
        self._transfer(self.communicator.Irecv(pickled, rank, tag))
        return self._mpi.pickle.loads(pickled)

    def abort(self, error: BaseException) -> None:
        if self.size == 1:
            return
        if self.rank:
            time.sleep(1)  # a fault that strikes every rank is then told once, by rank zero
        if not isinstance(error, InputError | VerificationError | OSError | MemoryError):
            note("".join(traceback.format_exception(error)).rstrip())
        note(f"dasp: rank {self.rank} failed: {str(error) or type(error).__name__}")
        time.sleep(0.5)  # a launcher drops the output that it has not yet passed on
        self._mpi.COMM_WORLD.Abort(1)
        os._exit(1)  # MPICH's Abort can return before the launcher has acted


def connect(need_mpi: bool = False) -> World:
    """Join the other ranks. A process that no launcher started does without MPI, unless it is needed."""
    if not (need_mpi or launcher.is_launched()):
        return World()
    if reason := launcher.why_alone():
        raise InputError(f"--io parallel needs MPI, which this process cannot start, since {reason}")
    started, _ = launcher.processes() or (None, "")
    mpi = _import_mpi()
    if mpi is None or _would_abort(mpi):
        if started == 1 and not need_mpi:
            return World()
        if mpi is None:
            raise InputError(f"no MPI library was found; {HOW_TO_GET_MPI}")
        raise InputError(f"the launcher speaks PMIx, but this {_library_name(mpi)} does not: {_CURE}")
    if not mpi.Is_initialized():
        mpi.Init_thread(mpi.THREAD_FUNNELED)
    world = MpiWorld(mpi)

    def check() -> None:
        if views := launcher.disagreement(world.rank, world.size):
            raise InputError(f"the launcher {views[0]}, but {world.library} {views[1]}: {_CURE}")

    world.agree(check)
    return world


def _would_abort(mpi: ModuleType) -> bool:
    """An MPICH built without PMIx, such as the wheel's, aborts under Open MPI's mpirun or srun --mpi=pmix."""
    build = mpi.Get_library_version().lower()
    return launcher.speaks_only_pmix() and "mpich configure:" in build and "pmix" not in build


def library() -> str | None:
    """The MPI library that a run would use, if there is one. MPI is not started."""
    mpi = _import_mpi()
    return _library_name(mpi) if mpi else None


def _import_mpi() -> ModuleType | None:
    try:
        import mpi4py

        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    return MPI


def _library_name(mpi: ModuleType) -> str:
    name, version = mpi.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"

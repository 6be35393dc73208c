"""The ranks of a job. This is the only module that imports mpi4py, and only when it is asked to."""

import contextlib
import os
import re
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, VerificationError
from . import launcher

T = TypeVar("T")

HOW_TO_GET_MPI = "load your cluster's MPI module, or `pip install mpich` on a laptop"
_CURE = (
    "use the mpirun that belongs to that library (the mpich wheel's is beside its python), "
    "or `srun --mpi=pmi2` for MPICH and `srun --mpi=pmix` for Open MPI"
)


class World:
    """A job of one process, without MPI. Every rank must call each method, in the same order."""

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

    def gather_in_turn(self, value: T) -> Iterator[T]:
        """Like `gather`, but rank zero holds one value at a time. Every rank must exhaust the iterator."""
        yield value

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

    def agree(self, action: Callable[[], T]) -> T:
        """Do something on every rank. If any rank's input is refused, all raise the same `InputError`."""
        refusal = None
        try:
            result = action()
        except InputError as error:
            refusal = str(error)
        if refusal := self.broadcast(next(filter(None, self.gather(refusal)), None)):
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
        self.communicator = mpi.COMM_WORLD
        self.rank, self.size = self.communicator.rank, self.communicator.size
        self.library = _library_name(mpi)

    def ranks_on_node(self) -> int:
        node = self.communicator.Split_type(self._mpi.COMM_TYPE_SHARED)
        size = node.size
        node.Free()
        return size

    def broadcast(self, value: T) -> T:
        return self.communicator.bcast(value)

    def gather(self, value: T) -> list[T]:
        return self.communicator.gather(value) or []

    def scatter(self, values: Sequence[T]) -> T:
        return self.communicator.scatter(values if self.rank == 0 else None)

    def gather_in_turn(self, value: T) -> Iterator[T]:
        if self.rank:
            self.communicator.send(value, 0)
            return
        yield value
        for rank in range(1, self.size):
            yield self.communicator.recv(source=rank)

    def scatter_in_turn(self, values: Iterable[T]) -> T:
        if self.rank:
            return self.communicator.recv(source=0)
        others = iter(values)
        own = next(others)
        for rank, value in enumerate(others, 1):
            self.communicator.send(value, rank)
        return own

    def sum_to_first(self, values: NDArray[Any], total: NDArray[Any]) -> None:
        self.communicator.Reduce(values, total if self.rank == 0 else None)

    def start_sum(self, values: NDArray[np.int64]) -> Callable[[], bool]:
        return self.communicator.Iallreduce(self._mpi.IN_PLACE, values).Test

    def abort(self, error: BaseException) -> None:
        if self.size == 1:
            return
        if self.rank:
            time.sleep(1)  # a fault that strikes every rank is then told once, by rank zero
        with contextlib.suppress(OSError):
            if not isinstance(error, InputError | VerificationError | OSError | MemoryError):
                traceback.print_exception(error)
            sys.stderr.write(f"dasp: rank {self.rank} failed: {str(error) or type(error).__name__}\n")
            sys.stderr.flush()
        time.sleep(0.5)  # a launcher drops the output that it has not yet passed on
        self.communicator.Abort(1)
        os._exit(1)  # MPICH's Abort can return before the launcher has acted


def connect(need_mpi: bool = False) -> World:
    """Join the other ranks. A process that no launcher started does without MPI, unless it is needed."""
    if not (need_mpi or launcher.is_launched()):
        return World()
    started, variable = launcher.processes() or (None, "")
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
    if started not in (None, world.size):
        raise InputError(
            f"the launcher started {started} processes ({variable}), but {world.library} sees {world.size}: "
            f"{_CURE}"
        )
    return world


def _would_abort(mpi: ModuleType) -> bool:
    """An MPICH built without PMIx, such as the wheel's, aborts under Open MPI's mpirun or srun --mpi=pmix."""
    build = mpi.Get_library_version().lower()
    return launcher.speaks_only_pmix() and "mpich configure:" in build and "pmix" not in build


def library() -> str | None:
    """The MPI library that a run would use, if there is one. MPI is not started."""
    mpi = _import_mpi()
    return _library_name(mpi) if mpi else None


def loaded_libraries() -> list[str]:
    """The files of the MPI libraries in this process, where Linux tells. Two cannot share a communicator."""
    try:
        mapped = Path("/proc/self/maps").read_text(errors="replace")
    except OSError:
        return []
    return sorted(set(re.findall(r"/.*/libmpi(?:ch)?\.so[.\d]*$", mapped, re.MULTILINE)))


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

"""Finding an MPI that fits the launcher, and joining and leaving the other ranks."""

import contextlib
import socket
import time
from collections.abc import Iterator
from types import ModuleType

from ..core.exceptions import InputError
from . import launcher, watch
from .stopping import EXIT_STOPPED, PATIENCE, Stop
from .world import GRACE, MpiWorld, World, library_name

HOW_TO_GET_MPI = "load your cluster's MPI module, or `pip install mpich` on a laptop"
_CURE = (
    "use the mpirun that belongs to that library (the mpich wheel's is beside its python), "
    "or `srun --mpi=pmi2` for MPICH and `srun --mpi=pmix` for Open MPI. For a run of this process alone, "
    f"as in an interactive step, set {launcher.ALONE}=1"
)


@contextlib.contextmanager
def connected(stop: Stop, patience: float, max_time: float, need_mpi: bool = False) -> Iterator[World]:
    """Among the other ranks. An exception ends them all, unless it is an `InputError` that all have."""
    mpi = _usable_mpi(need_mpi)
    if mpi is None:
        yield World(patience)
        return
    seconds_left = stop.started + max_time - time.monotonic()
    late = "not all ranks had joined by the time limit; a host may be frozen. Run the same command again"
    calm = watch.alarm(max(seconds_left, 0) + GRACE * patience, EXIT_STOPPED, late)
    try:
        if not mpi.Is_initialized():
            mpi.Init_thread(mpi.THREAD_MULTIPLE)
        world = MpiWorld(mpi, patience)
        with _ending_all(world):
            world.join()
    finally:
        calm()
    try:
        # MPI's libraries set handlers too, as UCX does for HUP.
        with stop.catching_signals(), _ending_all(world, but=(InputError, SystemExit)):
            hosts = world.gather(world.hosts[0])
            world.hosts = hosts or world.hosts
            world.hosts[0] = world.broadcast(world.hosts[0])
            world.agree(lambda: _check_launcher(world))
            yield world
    except BaseException as error:
        world.leave(error)
        raise
    with _ending_all(world):
        world.leave()


@contextlib.contextmanager
def _ending_all(world: World, but: tuple[type[BaseException], ...] = ()) -> Iterator[None]:
    try:
        yield
    except but:
        raise
    except BaseException as error:
        world.abort(error)
        raise


def _check_launcher(world: World) -> None:
    if views := launcher.disagreement(world.rank, world.size):
        raise InputError(f"the launcher {views[0]}, but {world.library} {views[1]}: {_CURE}")


def _usable_mpi(is_needed: bool) -> ModuleType | None:
    """A process that no launcher started does without MPI, unless it is needed."""
    if not (is_needed or launcher.is_launched()):
        return None
    if reason := launcher.why_alone():
        raise InputError(f"--io parallel needs MPI, which this process cannot start, since {reason}")
    started, _ = launcher.processes() or (None, "")
    mpi = _import_mpi()
    if mpi is not None and not _would_abort(mpi):
        return mpi
    if started == 1 and not is_needed:
        return None
    if mpi is None:
        raise InputError(f"no MPI library was found on {socket.gethostname()}; {HOW_TO_GET_MPI}")
    raise InputError(f"the launcher speaks PMIx, but this {library_name(mpi)} does not: {_CURE}")


def leave_in_time(status: int) -> None:
    """For a process that is about to exit. MPI_Finalize would wait for ever for a rank that freezes now."""
    watch.alarm(GRACE * PATIENCE, status, "some rank does not leave, so the job is ended; all is saved")


def _would_abort(mpi: ModuleType) -> bool:
    """An MPICH built without PMIx, such as the wheel's, aborts under Open MPI's mpirun or srun --mpi=pmix."""
    build = mpi.Get_library_version().lower()
    return launcher.speaks_only_pmix() and "mpich configure:" in build and "pmix" not in build


def library() -> str | None:
    """The MPI library that a run would use, if there is one. MPI is not started."""
    mpi = _import_mpi()
    return library_name(mpi) if mpi else None


def _import_mpi() -> ModuleType | None:
    try:
        import mpi4py

        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    return MPI

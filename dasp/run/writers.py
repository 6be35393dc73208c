"""Who writes the run file: rank zero alone, or all ranks through MPI-IO."""

import fcntl
import os
from pathlib import Path

from ..core.exceptions import InputError
from ..storage import hdf5
from . import display, launcher
from .claim import Claim
from .world import World

IO_MODES = ("auto", "serial", "parallel")


def check_mode(io: str) -> None:
    if io not in IO_MODES:
        raise InputError(f"--io must be auto, serial or parallel; got {io!r}")
    if io == "parallel" and not hdf5.is_parallel():
        raise InputError(
            "--io parallel needs an h5py built with MPI, and this one is serial: load a parallel HDF5 "
            "and run `CC=mpicc HDF5_MPI=ON pip install --force-reinstall --no-deps --no-cache-dir "
            "--no-binary=h5py h5py` (see docs/cluster.md), or leave --io out"
        )


def choose(io: str, world: World, claim: Claim | None) -> str:
    """`serial` or `parallel`. What would make MPI-IO abort the job is tried first, on an empty draft."""
    if io == "serial" or world.communicator is None or not hdf5.is_parallel():
        return "serial"
    # ROMIO aborts where it cannot lock. Open MPI's own MPI-IO need not lock, so it may be insisted on.
    component = os.environ.get("OMPI_MCA_io", "ompio")  # noqa: SIM112
    own_io = "Open MPI" in (world.library or "") and component.startswith(("ompio", "^romio"))
    if claim:
        claim.draft.touch()
    draft = world.broadcast(claim.draft if claim else Path())
    try:
        world.agree(lambda: _check_rank(draft, world.rank, locks=io == "auto" or not own_io))
        world.agree(lambda: world.try_opening(draft))
    except InputError as error:
        if io == "parallel":
            raise InputError(f"--io parallel cannot be used: {error}") from None
        if world.rank == 0:
            display.tell(f"Rank zero will write alone: {error}")
        return "serial"
    return "parallel"


def _check_rank(draft: Path, rank: int, locks: bool) -> None:
    if len(libraries := launcher.mpi_libraries(os.getpid())) > 1:
        raise InputError(
            f"h5py and mpi4py load different MPI libraries, {' and '.join(libraries)}; "
            "`pip uninstall mpich`, or build h5py again"
        )
    if ":" in str(draft):
        raise InputError("MPI-IO misreads a path with a colon")
    try:
        stream = draft.open("r+b")
    except OSError as error:
        raise InputError(f"rank {rank} cannot write in {draft.parent}: {error.strerror}") from None
    with stream:
        try:
            # The second call is ROMIO's. The first shows that it will not wait.
            for command in (fcntl.LOCK_EX | fcntl.LOCK_NB, fcntl.LOCK_EX) if locks else ():
                fcntl.lockf(stream, command, 1, rank)
        except OSError as error:
            raise InputError(
                f"MPI-IO needs file locks, which fail in {draft.parent}: {error.strerror}"
            ) from None

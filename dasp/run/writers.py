"""How rank zero writes the run file: by itself, or through MPI-IO.

No write is collective. One frozen rank would hang it, and then nothing could be saved.
"""

import fcntl
import os
from pathlib import Path

from ..core.exceptions import InputError
from ..storage import hdf5
from . import launcher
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


def check_mpi_io(world: World, draft: Path) -> None:
    """What would make MPI-IO abort the job is tried first, on an empty draft."""
    if reason := _obstacle(world, draft):
        raise InputError(f"--io parallel cannot be used: {reason}. Leave it out; the file is the same")


def _obstacle(world: World, draft: Path) -> str | None:
    if len(libraries := launcher.mpi_libraries(os.getpid())) > 1:
        return (
            f"h5py and mpi4py load different MPI libraries, {' and '.join(libraries)}; "
            "`pip uninstall mpich`, or build h5py again"
        )
    if ":" in str(draft):
        return "MPI-IO misreads a path with a colon"
    # ROMIO aborts where it cannot lock. Open MPI's own MPI-IO need not lock.
    component = os.environ.get("OMPI_MCA_io", "ompio")  # noqa: SIM112
    own_io = "Open MPI" in (world.library or "") and component.startswith(("ompio", "^romio"))
    with draft.open("wb") as stream:
        try:
            # The second call is ROMIO's. The first shows that it will not wait.
            for command in () if own_io else (fcntl.LOCK_EX | fcntl.LOCK_NB, fcntl.LOCK_EX):
                fcntl.lockf(stream, command, 1)
        except OSError as error:
            return f"MPI-IO needs file locks, which fail in {draft.parent}: {error.strerror}"
    from mpi4py import MPI

    try:
        MPI.File.Open(world.alone, str(draft), MPI.MODE_RDWR).Close()
    except (MPI.Exception, UnicodeError) as error:
        return f"MPI-IO cannot open a file in {draft.parent}: {' '.join(str(error).split())}"
    return None

"""What the launcher (mpirun, srun, ...) tells a process through its environment. No MPI is needed."""

import os
import sys
import time
from typing import NoReturn

_RANKS = (
    "OMPI_COMM_WORLD_RANK",
    "PMI_RANK",
    "PMIX_RANK",
    "PALS_RANKID",
    "ALPS_APP_PE",
    "MV2_COMM_WORLD_RANK",
)
_OTHER_SIGNS = ("PMI_PORT", "PMI_FD", "PMI_ID", "MPIRUN_RANK", "MPI_ENVIRONMENT")
# Not SLURM_NTASKS, which the batch script itself sees too.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_PROGRAMS = ("mpirun", "mpiexec", "orterun", "prterun")
_HEAD_START_SECONDS = 60.0


def processes() -> tuple[int, str] | None:
    """How many processes the launcher started, and the variable that says so."""
    for name in _SIZES:
        if os.environ.get(name, "").isdecimal():
            return int(os.environ[name]), name
    return None


def is_launched() -> bool:
    """Whether this process may be one of several, so that it must start MPI."""
    started = processes()
    return any(name in os.environ for name in _RANKS + _OTHER_SIGNS) or bool(started and started[0] > 1)


def speaks_only_pmix() -> bool:
    return "PMIX_NAMESPACE" in os.environ and not {"PMI_RANK", "PMI_FD", "PMI_PORT"} & os.environ.keys()


def is_first_process() -> bool:
    """Whether this is the process that speaks for all, also before MPI has started or when it cannot."""
    names = (*_RANKS, "SLURM_PROCID") if "SLURM_STEP_NUM_TASKS" in os.environ else _RANKS
    return next((os.environ[name] for name in names if name in os.environ), "0") == "0"


def refuse(message: str) -> NoReturn:
    """Exit 2 on every process, with one line from the first."""
    if is_first_process():
        sys.stderr.write(f"dasp: {message}\n")
        sys.stderr.flush()
    elif "OMPI_COMM_WORLD_RANK" in os.environ and not _has_company():
        # Open MPI's launcher ends all processes as soon as one fails, so the first must fail first.
        time.sleep(_HEAD_START_SECONDS)
    sys.exit(2)


def _has_company() -> bool:
    """Whether MPI has joined this process to others, so that it cannot leave before they do."""
    mpi = sys.modules.get("mpi4py.MPI")
    return bool(mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1)


def errors_reach_a_terminal() -> bool:
    """Whether standard error ends on a terminal, directly or through the pipe that mpirun puts between."""
    import psutil

    if os.isatty(2):
        return True
    try:
        for parent in psutil.Process().parents() if is_launched() else ():
            if parent.name().startswith(_PROGRAMS):
                return os.readlink(f"/proc/{parent.pid}/fd/2").startswith(("/dev/pts/", "/dev/tty"))  # noqa: PTH115
    except (OSError, psutil.Error):
        pass
    return False

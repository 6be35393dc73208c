"""What the launcher (mpirun, srun, ...) tells a process through its environment. No MPI is needed."""

import os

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


def is_first_process() -> bool:
    """Whether this is the process that speaks for all, also before MPI has started or when it cannot."""
    names = (*_RANKS, "SLURM_PROCID") if "SLURM_STEP_NUM_TASKS" in os.environ else _RANKS
    return next((os.environ[name] for name in names if name in os.environ), "0") == "0"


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

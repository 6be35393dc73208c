"""What the launcher (mpirun, srun, ...) tells a process through its environment. No MPI is needed."""

import contextlib
import functools
import os
import re
import stat
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    import psutil

ALONE = "DASP_ALONE"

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
_DAEMONS = ("hydra_", "orted", "prted", "slurmstepd", "palsd")
_SHELLS = ("sh", "bash", "dash", "zsh", "ksh", "csh", "tcsh", "fish")
_HEAD_START_SECONDS = 60.0


def processes() -> tuple[int, str] | None:
    """How many processes the launcher started, and the variable that says so."""
    return _first_number(*_SIZES)


def rank() -> tuple[int, str] | None:
    """The launcher's number for this process, and the variable that says so."""
    return _first_number(*_RANKS)


def disagreement(mpi_rank: int, mpi_size: int) -> tuple[str, str] | None:
    """What the launcher says, and what the MPI library says instead."""
    if (started := processes()) and started[0] != mpi_size:
        return f"started {started[0]} processes ({started[1]})", f"sees {mpi_size}"
    if (named := rank()) and named[0] != mpi_rank:
        return f"calls this process rank {named[0]} ({named[1]})", f"calls it {mpi_rank} of {mpi_size}"
    if not started and (local := _first_number("PALS_LOCAL_SIZE")) and local[0] > mpi_size:
        return f"started {local[0]} processes on this node ({local[1]})", f"sees {mpi_size}"
    return None


def is_launched() -> bool:
    """Whether this process may be one of several, so that it must start MPI."""
    return _has_signs() and not why_alone()


def why_alone() -> str | None:
    """Why the launcher's variables are not meant for this process, which has only inherited them."""
    if not _has_signs():
        return None
    if os.environ.get(ALONE, "0") not in ("", "0"):
        return f"{ALONE} is set"
    import psutil

    with contextlib.suppress(OSError, psutil.Error):
        for parent in _ancestors():
            name = parent.name()
            if name.startswith(_PROGRAMS + _DAEMONS) or _signs(parent.environ()) != _signs(os.environ):
                break
            # A preloaded profiler can bring the library into a mere wrapper.
            if mpi_libraries(parent.pid) and not os.environ.get("LD_PRELOAD"):
                return f"it was started by an MPI program, {name}"
            no_script = all(word.startswith("-") for word in parent.cmdline()[1:])
            if name in _SHELLS and no_script and parent.terminal():
                return "it was started from an interactive shell"
    if (channel := _first_number("PMI_FD")) and not _is_socket(channel[0]) and not _has_company():
        return "its parent did not pass on the connection to the launcher"
    return None


def mpi_libraries(pid: int) -> list[str]:
    """The files of the MPI libraries in a process, where Linux tells."""
    try:
        mapped = Path(f"/proc/{pid}/maps").read_text(errors="replace")
    except OSError:
        return []
    return sorted(set(re.findall(r"/.*/libmpi(?:ch|_cray|_gnu\w*|_intel|_ibm)?\.so[.\d]*$", mapped, re.M)))


def speaks_only_pmix() -> bool:
    return "PMIX_NAMESPACE" in os.environ and not {"PMI_RANK", "PMI_FD", "PMI_PORT"} & os.environ.keys()


def is_first_process() -> bool:
    """Whether this is the process that speaks for all, also before MPI has started or when it cannot."""
    if _has_company():
        return sys.modules["mpi4py.MPI"].COMM_WORLD.rank == 0
    named = rank() or ("SLURM_STEP_NUM_TASKS" in os.environ and _first_number("SLURM_PROCID"))
    return not named or named[0] == 0 or not is_launched()


def refuse(message: str) -> NoReturn:
    """Exit 2 on every process, with one line from the first."""
    # Where neither the launcher nor MPI gives a count, the first may have seen nothing wrong.
    if is_first_process() or not (processes() or _has_company()):
        print(f"dasp: {message}", file=sys.stderr, flush=True)
    elif "OMPI_COMM_WORLD_RANK" in os.environ and not _has_company():
        # Open MPI's launcher ends all processes as soon as one fails, so the first must fail first.
        time.sleep(_HEAD_START_SECONDS)
    sys.exit(2)


@functools.cache
def destination(descriptor: int) -> Path | None:
    """Where mpirun, if it is on this node, passes standard output (1) or error (2) on to."""
    if not is_launched():
        return None
    import psutil

    with contextlib.suppress(OSError, psutil.Error):
        if stat.S_ISREG(os.fstat(descriptor).st_mode):  # a wrapper has redirected it
            return None
        for parent in _ancestors():
            if parent.name().startswith(_PROGRAMS):
                return Path(f"/proc/{parent.pid}/fd/{descriptor}")
    return None


def _ancestors() -> Iterator["psutil.Process"]:
    import psutil

    parent = psutil.Process().parent()
    while parent:
        yield parent
        parent = parent.parent()


def _first_number(*names: str) -> tuple[int, str] | None:
    return next(
        ((int(os.environ[name]), name) for name in names if os.environ.get(name, "").isdecimal()), None
    )


def _signs(environment: Mapping[str, str]) -> list[str | None]:
    return [environment.get(name) for name in (*_RANKS, *_OTHER_SIGNS, *_SIZES, "SLURM_STEP_ID")]


def _has_signs() -> bool:
    started = processes()
    return any(name in os.environ for name in _RANKS + _OTHER_SIGNS) or bool(started and started[0] > 1)


def _is_socket(descriptor: int) -> bool:
    try:
        return stat.S_ISSOCK(os.fstat(descriptor).st_mode)
    except OSError:
        return False


def _has_company() -> bool:
    """Whether MPI has joined this process to others, so that it cannot leave before they do."""
    mpi = sys.modules.get("mpi4py.MPI")
    return bool(mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1)

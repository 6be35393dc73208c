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
# These name files for a job script: the status of a job that dasp aborts, and rank zero's sign of life.
# The launcher may report a status of its own, or hang.
EXIT_FILE, ALIVE_FILE = "DASP_EXIT_FILE", "DASP_ALIVE_FILE"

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
_HEAD_START_SECONDS = 10.0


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
    if reason := _parents_reason():
        return reason
    if (channel := _first_number("PMI_FD")) and not _is_socket(channel[0]) and not has_company():
        return "its parent did not pass on the connection to the launcher"
    return None


def _parents_reason() -> str | None:
    with contextlib.suppress(OSError):  # the usual case, which needs no psutil
        if Path(f"/proc/{os.getppid()}/comm").read_text(errors="replace").startswith(_PROGRAMS + _DAEMONS):
            return None
    try:
        import psutil
    except ImportError:  # it fails this rank later, when it can end the others too
        return None
    with contextlib.suppress(OSError, psutil.Error):
        for parent in _ancestors():
            name = parent.name()
            if name.startswith(_PROGRAMS + _DAEMONS) or _signs(parent.environ()) != _signs(os.environ):
                break
            # A preloaded profiler can bring the library into a mere wrapper.
            if mpi_libraries(parent.pid) and not os.environ.get("LD_PRELOAD"):
                return f"it was started by an MPI program, {name}"
            if name == "slurm_script":
                return "it was started by a batch script, with the variables of another job"
            no_script = all(word.startswith("-") for word in parent.cmdline()[1:])
            if name in _SHELLS and no_script and parent.terminal():
                return "it was started from an interactive shell"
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
    if has_company():
        return sys.modules["mpi4py.MPI"].COMM_WORLD.rank == 0
    return not number() or not is_launched()


def number() -> int:
    """This process's place among those that a launcher started, if its variables are to be believed."""
    named = rank() or ("SLURM_STEP_NUM_TASKS" in os.environ and _first_number("SLURM_PROCID"))
    return named[0] if named else 0


def refuse(message: str, is_job: bool = True) -> NoReturn:
    """Exit 2 on every process, with one line from the first."""
    is_first = is_first_process()
    if is_job and _would_be_missed():
        if not is_first:  # if the first has the same fault, it ends this process before then
            time.sleep(_HEAD_START_SECONDS)
        end_job(2, message)
    # Where neither the launcher nor MPI gives a count, the first may have seen nothing wrong.
    if is_first or not (is_job and (processes() or has_company())):
        print(f"dasp: {message}", file=sys.stderr, flush=True)
    sys.exit(2)


def _would_be_missed() -> bool:
    """Whether others may be waiting for this process to start MPI, under a launcher that can end them."""
    several = (started := processes()) and started[0] > 1 and is_launched()
    can_end = "OMPI_COMM_WORLD_RANK" in os.environ or abort_order(0)[0] >= 0
    return bool(several and can_end and not has_company())


def fail_all(message: str) -> None:
    """End the job for a fault outside its ranks' work, if others could wait for this process."""
    if _would_be_missed() or has_company():
        end_job(1, message)


def end_job(status: int, message: str) -> NoReturn:
    """End every process of the job, whether or not MPI has started."""
    with contextlib.suppress(OSError):
        os.write(2, f"dasp: {message}\n".encode(errors="backslashreplace"))
    with contextlib.suppress(OSError), Path(os.environ.get(EXIT_FILE, "")).open("r+") as file:
        file.write(f"{status}\n")
    time.sleep(0.5)  # a launcher drops the output that it has not yet passed on
    if has_company():
        sys.modules["mpi4py.MPI"].COMM_WORLD.Abort(status)
    else:
        with contextlib.suppress(OSError):
            os.write(*abort_order(status))
    os._exit(status)  # MPICH's Abort can return before the launcher has acted


def abort_order(status: int) -> tuple[int, bytes]:
    """A socket, or -1, and what MPI_Abort says on it, in version 1 of PMI. Open MPI needs no word."""
    channel = _first_number("PMI_FD")
    return channel[0] if channel and _is_socket(channel[0]) else -1, b"cmd=abort exitcode=%d\n" % status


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


def has_company() -> bool:
    """Whether MPI has joined this process to others, so that it cannot leave before they do."""
    mpi = sys.modules.get("mpi4py.MPI")
    return bool(mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1)

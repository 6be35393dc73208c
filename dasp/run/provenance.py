"""The record, in the run file, of the jobs that have worked on it."""

import platform
import socket
import time
from datetime import datetime, timezone
from importlib import metadata
from typing import Any, cast

import numpy as np

from ..storage import hdf5
from ..storage.runfile import Run
from .world import World


def versions() -> dict[str, str]:
    return {
        "dasp": metadata.version("dasp-sandpile"),
        "python": platform.python_version(),
        "numpy": np.__version__,
        **hdf5.versions(),
    }


def jobs(run: Run) -> list[dict[str, Any]]:
    """The records of the jobs, oldest first."""
    return cast("list[dict[str, Any]]", run.provenance.get("jobs", []))


class Logbook:
    """Adds this job to the provenance that the file had."""

    def __init__(self, earlier: Run | None, world: World, kernel: str, io: str, verify: bool) -> None:
        self._earlier_jobs = jobs(earlier) if earlier else []
        self._earlier_drives = earlier.drives if earlier else 0
        self._clock, self._cpu_clock = time.monotonic(), time.process_time()
        self._job: dict[str, Any] = {
            "started": _now(),
            "host": socket.gethostname(),
            "machine": platform.machine(),
            "ranks": world.size,
            "kernel": kernel,
            "io": io,
            "verify": verify,
            "mpi": world.library,
            **versions(),
        }

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._clock

    def provenance(self, drives: int) -> dict[str, object]:
        """As of now, when the run has `drives` drives."""
        so_far = {"seconds": round(self.seconds, 3), "drives": drives - self._earlier_drives}
        # This rank's stands for all. Unlike the wall time, it does not count what other programs took.
        so_far["cpu_seconds"] = round((time.process_time() - self._cpu_clock) * self._job["ranks"], 3)
        every = [*self._earlier_jobs, self._job | so_far]
        return {
            "created": every[0]["started"],
            "updated": _now(),
            **{name: self._job[name] for name in ("dasp", "kernel", "ranks")},
            "seconds": round(sum(job["seconds"] for job in every), 3),
            "core_seconds": round(sum(job["seconds"] * job["ranks"] for job in every), 3),
            "cpu_seconds": round(
                sum(job.get("cpu_seconds", job["seconds"] * job["ranks"]) for job in every), 3
            ),
            "jobs": every,
        }


def _now() -> str:
    return datetime.now(timezone.utc).isoformat(timespec="seconds")

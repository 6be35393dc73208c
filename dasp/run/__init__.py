"""Running a simulation: `simulate` in memory, or `start_job` on any number of ranks with a run file."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .alone import simulate
    from .job import Job, Options, Outcome, start_job
    from .request import Request

__all__ = ["Job", "Options", "Outcome", "Request", "simulate", "start_job"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without HDF5."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = {"Request": "request", "simulate": "alone"}.get(name, "job")
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)

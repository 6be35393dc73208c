"""A run in memory."""

import contextlib

from ..core import kernels
from ..core.parameters import Parameters
from ..core.streams import STREAM_VERSION
from ..storage.layout import Contents
from ..storage.runfile import Run, run_of
from .memory import check_memory
from .progress import has_viewer, of_run
from .provenance import Logbook
from .worker import Worker
from .world import World


def simulate(
    parameters: Parameters, kernel: str | None = None, verify: bool = False, progress: bool | None = None
) -> Run:
    """Run every replica in this process, with no file and no MPI. The numbers are those of `dasp run`.

    Progress is shown in a terminal or a notebook, and nowhere else, unless `progress` is True or False.
    """
    kernel = kernels.choose(kernel)
    worker, logbook = (
        Worker(parameters, STREAM_VERSION, kernel, verify),
        Logbook(None, World(), kernel, "serial", verify),
    )
    check_memory(worker.engine.memory_needed, working=1, ranks=1)
    worker.add([range(parameters.replicas)])
    shown = has_viewer() if progress is None else progress
    with of_run(0, parameters.drives, last_line=True) if shown else contextlib.nullcontext() as show:

        def poll() -> bool:
            if show:
                show(worker.chunks_done * parameters.chunk_size)
            return False

        worker.work(poll)
        poll()
    sums, provenance = worker.sums, logbook.provenance(parameters.drives)
    return run_of(Contents(parameters, sums.arrays, sums.chunks_per_bin, provenance))

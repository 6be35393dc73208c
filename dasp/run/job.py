"""A job: some ranks that work on run files until those are finished or the job must stop."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import __version__
from ..core import kernels
from ..core.exceptions import InputError, RuleError
from ..core.parameters import Parameters
from . import display, launcher
from .agreement import as_options, require_same
from .connecting import connected
from .job_options import JobOptions
from .pulse import Pulse
from .request import Request, default_output
from .stopping import EXIT_STOPPED, PATIENCE, Stop, deadline
from .worker import Worker
from .world import World

Options = JobOptions  # its public name


@dataclass(frozen=True)
class Outcome:
    """What `Job.run` left in the file. It is the same on every rank."""

    path: Path
    parameters: Parameters
    drives: int  # in the file
    new_drives: int  # of those, measured by this call
    seconds: float
    stopped_by: str | None  # a signal's name, "the time limit" or "a silent rank"; None if finished

    @property
    def finished(self) -> bool:
        return self.drives == self.parameters.drives


@contextlib.contextmanager
def start_job(options: JobOptions | None = None, stop: Stop | None = None) -> Iterator[Job]:
    """Join the other ranks, if a launcher started any, start the clock, and catch the signals to stop.

    Every rank makes the same calls. `InputError` is raised on all ranks alike; any other exception
    inside the block ends every rank, since the others would wait for ever. Leave by `sys.exit`, if at all.
    If a rank stays silent, the others' work is saved and the whole job ends with status 75.
    A caller that has caught signals before this module was imported passes its `stop`.
    """
    options, stop = options or JobOptions(), stop or Stop()
    patience = options.patience if options.patience > 0 else PATIENCE
    need_mpi = options.io == "parallel" and _has_mpi_io()
    with stop.catching_signals(), connected(stop, patience, options.max_time or math.inf, need_mpi) as world:
        kernel = world.agree(lambda: _check_options(options, world.rank))
        require_same(world, {"the version of dasp": __version__} | as_options(options))
        # One rank asks Slurm. It passes on the time left, since the nodes' clocks differ.
        left = world.decide(lambda: deadline(stop.started, options.max_time) - time.monotonic())
        stop.deadline = time.monotonic() + left
        yield Job(world, stop, options, kernel)


class Job:
    """Made by `start_job`. Its deadline, and a signal that it has had, hold for all its runs."""

    def __init__(self, world: World, stop: Stop, options: JobOptions, kernel: str) -> None:
        self.world, self.rank, self.size = world, world.rank, world.size
        self._stop, self._options, self._kernel = stop, options, kernel
        # The first rank of each host answers for its memory.
        self._ranks_on_node = world.broadcast(_ranks_by_first(world.hosts)).get(self.rank, 0)
        self._series: dict[Path, Callable[[int], None]] = {}

    @contextlib.contextmanager
    def series(self, runs: Mapping[Path, tuple[Parameters, int]]) -> Iterator[None]:
        """One progress display for the runs in these files, each given with the drives that it has already.

        Inside the block, `run` has no start-up lines for them.
        """
        if self.rank or self._options.quiet or all(drives == p.drives for p, drives in runs.values()):
            yield
            return
        from . import keeper

        with keeper.series(runs, self.world, self._kernel) as self._series:
            try:
                yield
            finally:
                self._series = {}

    def run(self, request: Request | Parameters, output: str | os.PathLike[str] | None = None) -> Outcome:
        """Start the run in `output`, or continue it."""
        world, path = self.world, default_output(request) if output is None else Path(output)
        # `Parameters` made without a seed have drawn one on each rank. Rank zero's counts.
        drawn = {"--seed": None} if isinstance(request, Parameters) else {}
        require_same(world, as_options(request) | drawn, path)
        with contextlib.ExitStack() as cleanup:
            keeper: Any = world.agree(lambda: None if self.rank else self._keeper(request, path, cleanup))
            p, version, before, left = world.broadcast(
                keeper and (keeper.parameters, keeper.version, keeper.before, len(keeper.ledger.pool))
            )
            if before == p.drives:
                return Outcome(path, p, before, 0, 0.0, None)
            # A rule's code is not sent, so each rank takes it from its own request.
            p = replace(p, rule=p.family.continued(p.rule, request.rule))
            worker = world.agree(lambda: self._worker(p, version, left))
            try:
                foreman: Any = keeper and keeper.lead(self._stop, self._series.get(path))
                pulse = Pulse(world, worker, self._stop, foreman)
                pulse.run()
            except Exception as error:
                cleanup.close()
                world.abort(error)
                raise
        ending: Any = None
        if keeper:
            drives, fault = keeper.ledger.drives, foreman.fault
            saved = f"What was finished is saved: {path} holds {display.fraction_text(drives, p.drives)}"
            if foreman.lost:
                cause = fault or f"the job ends without {world.named(list(foreman.lost))}"
                world.end(2 if fault else EXIT_STOPPED, f"{cause}. {saved}. Next: the same command again")
            stopped_by = None if drives == p.drives else self._stop.reason or "a silent rank"
            outcome = Outcome(path, p, drives, drives - before, keeper.logbook.seconds, stopped_by)
            ending = f"{fault}. {saved}" if fault else outcome
        if isinstance(ending := world.broadcast(ending), str):
            raise RuleError(ending) from pulse.fault
        return ending

    def _keeper(self, request: Request | Parameters, path: Path, cleanup: contextlib.ExitStack) -> Any:
        from .keeper import Keeper

        return Keeper(self.world, self._options, self._kernel, request, path, cleanup)

    def _worker(self, parameters: Parameters, version: int, replicas_left: int) -> Worker:
        worker = Worker(parameters, version, self._kernel, self._options.verify)
        if ranks := self._ranks_on_node:
            from .memory import check_memory

            check_memory(worker.engine.memory_needed, min(ranks, replicas_left), ranks)
        return worker


def _ranks_by_first(hosts: list[str]) -> dict[int, int]:
    return {hosts.index(host): hosts.count(host) for host in set(hosts)}


def _has_mpi_io() -> bool:
    """Importing such an h5py starts MPI, so only a process that no launcher started asks this early."""
    if launcher.is_launched():
        return True
    from ..storage import hdf5

    return hdf5.is_parallel()


def _check_options(options: JobOptions, rank: int) -> str:
    """Returns the name of the kernel."""
    for name in ("max_time", "checkpoint_every", "patience"):
        if (seconds := getattr(options, name)) is not None and not seconds > 0:
            raise InputError(f"--{name.replace('_', '-')} must be longer than zero")
    if rank == 0:
        from .writers import check_mode

        check_mode(options.io)
    return kernels.choose(options.kernel)

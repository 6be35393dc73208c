"""A job: some ranks that work on run files until those are finished or the job must stop."""

from __future__ import annotations

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .. import __version__
from ..core import kernels
from ..core.exceptions import InputError, RuleError
from ..core.parameters import Parameters
from ..core.streams import STREAM_VERSION
from ..storage import hdf5, layout
from . import display, launcher, progress, writers
from .agreement import as_options, require_same
from .checkpoint import Checkpoint, Writer, paused_states, read_checkpoint
from .claim import Claim
from .memory import check_memory
from .provenance import Logbook, jobs
from .pulse import Pulse
from .request import Request, continued_parameters, default_output, new_parameters
from .shares import Backlog, Supply
from .stopping import Stop, deadline
from .worker import Worker
from .world import World, connect


@dataclass(frozen=True)
class JobOptions:
    """How a job works. None of it changes the numbers. Times are in seconds."""

    max_time: float | None = None
    checkpoint_every: float = 300.0
    io: str = "auto"
    kernel: str | None = None
    verify: bool = False
    quiet: bool = False


Options = JobOptions  # its public name


@dataclass(frozen=True)
class Outcome:
    """What `Job.run` left in the file. It is the same on every rank."""

    path: Path
    parameters: Parameters
    drives: int  # in the file
    new_drives: int  # of those, measured by this call
    seconds: float
    stopped_by: str | None  # the signal's name or "the time limit"; None when the run is finished

    @property
    def finished(self) -> bool:
        return self.drives == self.parameters.drives


@contextlib.contextmanager
def start_job(options: JobOptions | None = None, stop: Stop | None = None) -> Iterator[Job]:
    """Join the other ranks, if a launcher started any, start the clock, and catch the signals to stop.

    Every rank makes the same calls. `InputError` is raised on all ranks alike; any other exception
    inside the block ends every rank, since the others would wait for ever. Leave by `sys.exit`, if at all.
    A caller that has caught signals before this module was imported passes its `stop`.
    """
    options, stop = options or JobOptions(), stop or Stop()
    with stop.catching_signals(), contextlib.ExitStack() as again:
        world = connect(need_mpi=options.io == "parallel" and hdf5.is_parallel())
        again.enter_context(stop.catching_signals())  # MPI's libraries set handlers too, as UCX does for HUP
        try:
            kernel = world.agree(lambda: _check_options(options))
            require_same(world, {"the version of dasp": __version__} | as_options(options))
            # One rank asks Slurm. It passes on the time left, since the nodes' clocks differ.
            left = world.decide(lambda: deadline(stop.started, options.max_time) - time.monotonic())
            stop.deadline = time.monotonic() + left
            yield Job(world, stop, options, kernel)
        except InputError:
            raise
        except Exception as error:
            world.abort(error)
            raise


class Job:
    """Made by `start_job`. Its deadline, and a signal that it has had, hold for all its runs."""

    def __init__(self, world: World, stop: Stop, options: JobOptions, kernel: str) -> None:
        self.world, self.rank, self.size = world, world.rank, world.size
        self._stop, self._options, self._kernel = stop, options, kernel
        self._ranks_on_node = world.ranks_on_node()
        self._speaks = world.rank == 0 and not options.quiet
        self._series: dict[Path, Callable[[int], None]] = {}

    @contextlib.contextmanager
    def series(self, runs: Mapping[Path, tuple[Parameters, int]]) -> Iterator[None]:
        """One progress display for the runs in these files, each given with the drives that it has already.

        Inside the block, `run` has no start-up lines for them.
        """
        if not self._speaks or all(drives == parameters.drives for parameters, drives in runs.values()):
            yield
            return
        verb = "Continuing" if any(drives for _, drives in runs.values()) else "Starting"
        self._announce(f"{verb} {display.plural(len(runs), 'run')}: {self._means}")
        with progress.of_series(list(runs.values())) as show:
            self._series = {path: functools.partial(show, index) for index, path in enumerate(runs)}
            try:
                yield
            finally:
                self._series = {}

    def run(self, request: Request | Parameters, output: str | os.PathLike[str] | None = None) -> Outcome:
        """Start the run in `output`, or continue it."""
        path = default_output(request) if output is None else Path(output)
        # `Parameters` made without a seed have drawn one on each rank. Rank zero's counts.
        drawn = {"--seed": None} if isinstance(request, Parameters) else {}
        require_same(self.world, as_options(request) | drawn, path)
        with contextlib.ExitStack() as cleanup:
            opened = self.world.agree(lambda: None if self.rank else self._open(request, path, cleanup))
            claim, parameters, checkpoint = opened or (None, None, None)
            parameters, before = self.world.broadcast(
                (parameters, checkpoint.run.drives if checkpoint else 0)
            )
            assert parameters is not None
            if before == parameters.drives:
                return Outcome(path, parameters, before, 0, 0.0, None)
            io = writers.choose(self._options.io, self.world, claim)
            # A rule's code is not sent, so each rank takes it from its own request.
            parameters = replace(parameters, rule=parameters.family.continued(parameters.rule, request.rule))
            supply = self._deal(parameters, path, checkpoint)
            earlier = checkpoint.run if checkpoint else None
            logbook = Logbook(earlier, self.world, self._kernel, io, self._options.verify)
            writer = Writer(self.world, parameters, io == "parallel", claim, earlier, logbook)
            try:
                writer.save(supply)  # puts the seed on record, and shows now if the file cannot be written
                with self._progress(path, parameters, checkpoint, io) as show:
                    every = self._options.checkpoint_every
                    fault = Pulse(
                        self.world, supply, self._stop, lambda: writer.save(supply), every, show
                    ).run()
                drives = writer.save(supply)
            except Exception as error:
                cleanup.close()
                self.world.abort(error)
                raise
            if complaint := self.world.first_complaint(str(fault or "")):
                held = display.fraction_text(self.world.broadcast(drives), parameters.drives)
                raise RuleError(f"{complaint}. What was finished is saved: {path} holds {held}") from fault
        stopped_by = None if drives == parameters.drives else self._stop.reason
        return self.world.broadcast(
            Outcome(path, parameters, drives, drives - before, logbook.seconds, stopped_by)
        )

    def _open(
        self, request: Request | Parameters, path: Path, cleanup: contextlib.ExitStack
    ) -> tuple[Claim, Parameters, Checkpoint | None]:
        """On rank zero: claim the file and read where its run stands."""
        if os.path.exists(path):  # noqa: PTH110  (Path.exists can raise)
            layout.read_progress(path)  # what is no run file is refused before anything is put beside it
        claim = Claim(path)
        cleanup.callback(claim.release)
        if not path.exists():
            return claim, new_parameters(request, self.size), None
        checkpoint = read_checkpoint(path)
        parameters = continued_parameters(request, checkpoint.run.parameters, path)
        if checkpoint.run.drives < parameters.drives and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        return claim, parameters, checkpoint

    def _deal(self, parameters: Parameters, path: Path, checkpoint: Checkpoint | None) -> Supply:
        """Backlog what is left on rank zero, check that it fits in memory, and give each rank a start."""
        pool, left = Backlog(), 0
        if self.rank == 0:
            added = range(checkpoint.run.parameters.replicas if checkpoint else 0, parameters.replicas)
            pool = Backlog([*(checkpoint.waiting if checkpoint else ()), added], self.size)
            left = sum(map(len, pool.waiting)) + (len(checkpoint.chunks_left) if checkpoint else 0)
        left, version = self.world.broadcast(
            (left, checkpoint.stream_version if checkpoint else STREAM_VERSION)
        )
        worker = self.world.agree(lambda: Worker(parameters, version, self._kernel, self._options.verify))
        working = min(self._ranks_on_node, left)
        self.world.agree(lambda: check_memory(worker.engine.memory_needed, working, self._ranks_on_node))
        return Supply.deal(self.world, worker, pool, paused_states(path, checkpoint), left)

    @property
    def _means(self) -> str:
        return f"{display.plural(self.size, 'rank')}, {self._kernel} kernel"

    def _announce(self, text: str) -> None:
        if reason := launcher.why_alone():
            display.tell(f"This process works alone, since {reason}.")
        display.tell(text)

    @contextlib.contextmanager
    def _progress(
        self, path: Path, p: Parameters, checkpoint: Checkpoint | None, io: str
    ) -> Iterator[Callable[[int], None]]:
        """Yields a function that takes the chunks done in this job."""
        before = checkpoint.run.drives if checkpoint else 0
        with contextlib.ExitStack() as stack:
            show = self._series.get(path)
            if self._speaks and not show:
                since = f" from {display.fraction_text(before, p.drives)}" if before else ""
                verb = "Continuing" if before else "Starting"
                self._announce(f"{verb} {display.unbroken(path)}{since}: {self._means}, {io} HDF5")
                for line in (display.parameters_text(p), *(_caveats(checkpoint) if checkpoint else ())):
                    display.tell(line)
                show = stack.enter_context(progress.of_run(before, p.drives))
            yield lambda chunks: show(chunks * p.chunk_size) if show else None


def _caveats(checkpoint: Checkpoint) -> Iterable[str]:
    p, others = checkpoint.run.parameters, {job["numpy"] for job in jobs(checkpoint.run)} - {np.__version__}
    numpy = f"Earlier jobs had numpy {', '.join(sorted(others))}, and this has {np.__version__}" * bool(
        others
    )
    return p.family.caveats(p, checkpoint.stream_version, numpy, bool(checkpoint.chunks_left))


def _check_options(options: JobOptions) -> str:
    """Returns the name of the kernel."""
    for name, seconds in (("max-time", options.max_time), ("checkpoint-every", options.checkpoint_every)):
        if seconds is not None and not seconds > 0:
            raise InputError(f"--{name} must be longer than zero")
    writers.check_mode(options.io)
    return kernels.choose(options.kernel)

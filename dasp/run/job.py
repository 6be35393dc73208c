"""A job: some ranks that work on run files until those are finished or the job must stop."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..engine import kernels
from ..engine.choice import engine_for
from ..engine.interface import Engine
from ..engine.streams import STREAM_VERSION
from ..errors import InputError
from ..model.parameters import Parameters
from ..storage import hdf5, runfile
from . import display
from .checkpoint import Checkpoint, Writer, paused_by_share, read_checkpoint
from .claim import Claim
from .memory import check_memory
from .provenance import Logbook
from .pulse import Pulse
from .request import Request, continued_parameters, default_output, new_parameters
from .shares import deal, merge
from .stopping import Stop, deadline
from .worker import Worker
from .world import World, connect, loaded_libraries

IO_MODES = ("auto", "serial", "parallel")


@dataclass(frozen=True)
class Options:
    """How a job works. None of it changes the numbers. Times are in seconds."""

    max_time: float | None = None
    checkpoint_every: float = 300.0
    io: str = "auto"
    kernel: str | None = None
    verify: bool = False
    quiet: bool = False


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
def start_job(options: Options | None = None, stop: Stop | None = None) -> Iterator[Job]:
    """Join the other ranks, if a launcher started any, start the clock, and catch the signals to stop.

    Every rank makes the same calls. `InputError` is raised on all ranks alike; any other exception
    inside the block ends every rank, since the others would wait for ever. Leave by `sys.exit`, if at all.
    A caller that has caught signals before this module was imported passes its `stop`.
    """
    options, stop = options or Options(), stop or Stop()
    with stop.catching_signals():
        world = connect(need_mpi=options.io == "parallel" and hdf5.is_parallel())
        try:
            kernel = world.agree(lambda: _check_options(options))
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

    def __init__(self, world: World, stop: Stop, options: Options, kernel: str) -> None:
        self.world, self.rank, self.size = world, world.rank, world.size
        self._stop, self._options, self._kernel = stop, options, kernel
        self._ranks_on_node = world.ranks_on_node()
        self._speaks = world.rank == 0 and not options.quiet

    def run(self, request: Request | Parameters, output: str | os.PathLike[str] | None = None) -> Outcome:
        """Start the run in `output`, or continue it."""
        path = default_output(request) if output is None else Path(output)
        with contextlib.ExitStack() as cleanup:
            opened = self.world.agree(lambda: None if self.rank else self._open(request, path, cleanup))
            claim, parameters, checkpoint = opened or (None, None, None)
            parameters, before = self.world.broadcast(
                (parameters, checkpoint.run.drives if checkpoint else 0)
            )
            assert parameters is not None
            if before == parameters.drives:
                return Outcome(path, parameters, before, 0, 0.0, None)
            io = self._choose_io(claim)
            worker = self._make_worker(parameters, path, checkpoint)
            earlier = checkpoint.run if checkpoint else None
            logbook = Logbook(earlier, self.world, self._kernel, io, self._options.verify)
            writer = Writer(self.world, parameters, io == "parallel", claim, earlier, logbook)
            try:
                writer.save(worker)  # puts the seed on record, and shows now if the file cannot be written
                self._announce(path, worker.engine, before, io)
                with self._progress(parameters, before) as show:
                    every = self._options.checkpoint_every
                    Pulse(self.world, worker, self._stop, lambda: writer.save(worker), every, show).run()
                drives = writer.save(worker)
            except Exception as error:
                cleanup.close()
                self.world.abort(error)
                raise
        stopped_by = None if drives == parameters.drives else self._stop.reason
        return self.world.broadcast(
            Outcome(path, parameters, drives, drives - before, logbook.seconds, stopped_by)
        )

    def _open(
        self, request: Request | Parameters, path: Path, cleanup: contextlib.ExitStack
    ) -> tuple[Claim, Parameters, Checkpoint | None]:
        """On rank zero: claim the file and read where its run stands."""
        if os.path.exists(path):  # noqa: PTH110  (Path.exists can raise)
            runfile.read_progress(path)  # what is no run file is refused before anything is put beside it
        claim = Claim(path)
        cleanup.callback(claim.release)
        if not path.exists():
            return claim, new_parameters(request, self.size), None
        checkpoint = read_checkpoint(path)
        parameters = continued_parameters(request, checkpoint.run.parameters, path)
        if checkpoint.run.drives < parameters.drives and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        return claim, parameters, checkpoint

    def _choose_io(self, claim: Claim | None) -> str:
        if self._options.io == "serial" or self.world.communicator is None or not hdf5.is_parallel():
            return "serial"
        witness = self.world.broadcast(claim.path if claim else Path())

        def check() -> None:
            if len(libraries := loaded_libraries()) > 1:
                raise InputError(
                    "--io parallel needs h5py and mpi4py on one MPI library, but they load "
                    f"{' and '.join(libraries)}; `pip uninstall mpich`, or build h5py again"
                )
            if ":" in str(witness):
                raise InputError("--io parallel cannot write to a path with a colon, which MPI-IO misreads")
            if not witness.exists():
                raise InputError(
                    f"--io parallel needs every rank to see {witness.parent}; rank {self.rank} does not"
                )

        try:
            self.world.agree(check)
        except InputError as error:
            if self._options.io == "parallel":
                raise
            if self.rank == 0:
                display.note(f"Rank zero will write alone: {error}")
            return "serial"
        return "parallel"

    def _make_worker(self, parameters: Parameters, path: Path, checkpoint: Checkpoint | None) -> Worker:
        """Deal out what is left, check that it fits in memory, and give each rank its part."""
        shares, left = [], 0
        if self.rank == 0:
            added = range(checkpoint.run.parameters.replicas if checkpoint else 0, parameters.replicas)
            waiting, chunks_left = (checkpoint.waiting, checkpoint.chunks_left) if checkpoint else ((), ())
            shares = deal(chunks_left, merge([*waiting, added]), self.size)
            left = len(chunks_left) + sum(map(len, waiting)) + len(added)
        working = min(self._ranks_on_node, self.world.broadcast(left))
        version = self.world.broadcast(checkpoint.stream_version if checkpoint else STREAM_VERSION)
        engine = engine_for(parameters, self._kernel, self._options.verify, version)
        self.world.agree(lambda: check_memory(engine.memory_needed, working, self._ranks_on_node))
        share = self.world.scatter(shares)
        paused = self.world.scatter_in_turn(paused_by_share(path, shares))
        return Worker(engine, share.waiting, paused)

    def _announce(self, path: Path, engine: Engine, before: int, io: str) -> None:
        if self._speaks:
            parameters = engine.parameters
            how = f"{display.plural(self.size, 'rank')}, {self._kernel} kernel, {io} HDF5"
            since = f" from {display.fraction_text(before, parameters.drives)}" if before else ""
            display.note(f"{'Continuing' if before else 'Starting'} {path}{since}: {how}")
            display.note(display.parameters_text(parameters))
            if engine_for(parameters).hedged and not engine.hedged:
                display.note(
                    "This file has raw sums only. A new one would have hedged sums, with far smaller errors."
                )

    @contextlib.contextmanager
    def _progress(self, parameters: Parameters, before: int) -> Iterator[Callable[[int], None]]:
        if not self._speaks:
            yield lambda chunks: None
            return
        with display.progress(before, parameters.drives) as show:
            yield lambda chunks: show(chunks * parameters.chunk_size)


def _check_options(options: Options) -> str:
    """Returns the name of the kernel."""
    for name, seconds in (("max-time", options.max_time), ("checkpoint-every", options.checkpoint_every)):
        if seconds is not None and not seconds > 0:
            raise InputError(f"--{name} must be longer than zero")
    if options.io not in IO_MODES:
        raise InputError(f"--io must be auto, serial or parallel; got {options.io!r}")
    if options.io == "parallel" and not hdf5.is_parallel():
        raise InputError(
            "--io parallel needs an h5py built with MPI, and this one is serial: load a parallel HDF5 "
            "and run `CC=mpicc HDF5_MPI=ON pip install --force-reinstall --no-deps --no-cache-dir "
            "--no-binary=h5py h5py` (see docs/cluster.md), or leave --io out"
        )
    return kernels.choose(options.kernel)

"""Rank zero's keeping of a run file, and what it says of the run. No other rank imports this, or HDF5."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from ..core.exceptions import InputError
from ..core.parameters import Parameters
from ..core.streams import STREAM_VERSION
from ..storage import layout
from . import checkpoint, display, launcher, progress, writers
from .claim import Claim
from .foreman import Foreman
from .job_options import JobOptions
from .ledger import Shelf
from .provenance import Logbook, jobs
from .request import Request, continued_parameters, new_parameters
from .stopping import Stop
from .world import World

Show = Callable[[int], None]  # takes the drives that this job has done


class Keeper:
    """Claims the file and reads where its run stands. `cleanup` gives it up again."""

    def __init__(
        self,
        world: World,
        options: JobOptions,
        kernel: str,
        request: Request | Parameters,
        path: Path,
        cleanup: contextlib.ExitStack,
    ) -> None:
        self._world, self._options, self._kernel, self._path = world, options, kernel, path
        self._cleanup = cleanup
        if os.path.exists(path):  # noqa: PTH110  (Path.exists can raise)
            layout.read_progress(path)  # what is no run file is refused before anything is put beside it
        self._claim = Claim(path)
        cleanup.callback(self._claim.release)
        found = checkpoint.read_checkpoint(path) if path.exists() else None
        self.before, self.version = (found.run.drives, found.stream_version) if found else (0, STREAM_VERSION)
        self.parameters = p = (
            continued_parameters(request, found.run.parameters, path)
            if found
            else new_parameters(request, world.size)
        )
        if found and self.before < p.drives and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        self._io = "parallel" if options.io == "parallel" else "serial"
        if self._io == "parallel" and self.before < p.drives:
            writers.check_mpi_io(world, self._claim.draft)
        shelf = Shelf(self._claim.draft.parent)
        cleanup.callback(shelf.close)
        self.ledger = checkpoint.open_ledger(p, self.version, path, found, world.size, shelf)
        self.logbook = Logbook(found.run if found else None, world, kernel, self._io, options.verify)
        self._caveats = list(_caveats(found)) if found else []

    def save(self) -> None:
        communicator = self._world.alone if self._io == "parallel" else None
        checkpoint.save(self.ledger, self.version, self.logbook, self._claim, communicator)

    def lead(self, stop: Stop, show: Show | None) -> Foreman:
        """`show` is that of a series, if the run is in one."""
        self.save()  # puts the seed on record, and shows now if the file cannot be written
        p, before = self.parameters, self.before
        if not (show or self._options.quiet):
            since = f" from {display.fraction_text(before, p.drives)}" if before else ""
            verb, means = "Continuing" if before else "Starting", _means(self._world, self._kernel)
            _announce(f"{verb} {display.unbroken(self._path)}{since}: {means}, {self._io} HDF5")
            for line in (display.parameters_text(p), *self._caveats):
                display.tell(line)
            show = self._cleanup.enter_context(progress.of_run(before, p.drives))
        every = self._options.checkpoint_every
        return Foreman(
            self._world,
            self.ledger,
            stop,
            self.save,
            every,
            lambda n: show(n * p.chunk_size) if show else None,
        )


@contextlib.contextmanager
def series(
    runs: Mapping[Path, tuple[Parameters, int]], world: World, kernel: str
) -> Iterator[dict[Path, Show]]:
    verb = "Continuing" if any(drives for _, drives in runs.values()) else "Starting"
    _announce(f"{verb} {display.plural(len(runs), 'run')}: {_means(world, kernel)}")
    with progress.of_series(list(runs.values())) as show:
        yield {path: functools.partial(show, index) for index, path in enumerate(runs)}


def _means(world: World, kernel: str) -> str:
    return f"{display.plural(world.size, 'rank')}, {kernel} kernel"


def _announce(text: str) -> None:
    if reason := launcher.why_alone():
        display.tell(f"This process works alone, since {reason}.")
    display.tell(text)


def _caveats(found: checkpoint.Checkpoint) -> Iterable[str]:
    p, others = found.run.parameters, {job["numpy"] for job in jobs(found.run)} - {np.__version__}
    numpy = f"Earlier jobs had numpy {', '.join(sorted(others))}, and this has {np.__version__}" * bool(
        others
    )
    return p.family.caveats(p, found.stream_version, numpy, bool(found.chunks_left))

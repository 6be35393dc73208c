"""Reading where a run stands, and writing it back with the ranks' work added."""

import itertools
import os
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

import numpy as np

from ..engine.choice import engine_for
from ..engine.streams import RAW_STREAM, STREAM_VERSION
from ..errors import InputError
from ..model.parameters import Parameters
from ..storage import runfile
from ..storage.results import Run
from ..storage.runfile import Progress, Records
from .claim import Claim
from .provenance import Logbook
from .shares import Share, merge
from .sums import Sums
from .worker import Worker
from .world import World

_bytes = attrgetter("itemsize")


@dataclass(frozen=True)
class Checkpoint:
    """A run file's contents, but for the bulky states of its paused replicas."""

    run: Run
    waiting: tuple[range, ...]
    chunks_left: tuple[int, ...]  # of each paused replica
    stream_version: int


def read_checkpoint(path: Path) -> Checkpoint:
    """Read a file to continue it, and check that it accounts for every drive."""
    run, progress = runfile.load(path), runfile.read_progress(path)
    if progress is None:
        raise InputError(f"{path} holds results only and cannot be continued; name another file with -o")
    if not RAW_STREAM <= progress.stream_version <= STREAM_VERSION:
        raise InputError(
            f"{path} draws its random numbers in stream version {progress.stream_version}, and this dasp in "
            f"{STREAM_VERSION}; continue it with the dasp that began it, or name another file with -o"
        )
    chunks, chunk_size = run.parameters.chunks, run.parameters.chunk_size
    engine = engine_for(run.parameters, stream_version=progress.stream_version)
    if engine.hedged != (run.replica_hedged is not None):
        raise InputError(f"{path} is corrupted: its hedged sums do not match its stream version")
    records = runfile.read_paused(path, range(progress.paused))
    try:
        chunks_left = [chunks - engine.restore(record).chunks_done for record in records]
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path} is corrupted: in a paused replica, {error}") from None
    sound = all(0 < left < chunks for left in chunks_left)
    drives_left = chunk_size * (sum(chunks_left) + chunks * sum(map(len, progress.waiting)))
    if not sound or run.drives + drives_left != run.parameters.drives:
        raise InputError(f"{path} is corrupted: its drives, done and left, do not add up")
    return Checkpoint(run, progress.waiting, tuple(chunks_left), progress.stream_version)


def paused_by_share(path: Path, shares: Sequence[Share]) -> Iterator[list[Records]]:
    """The states of each share's paused replicas, read only when that share's turn comes."""
    records = runfile.read_paused(path, [row for share in shares for row in share.paused])
    for share in shares:
        yield list(itertools.islice(records, len(share.paused)))


@dataclass(frozen=True)
class Writer:
    """Writes checkpoints. Every rank has one; only rank zero's has the claim and the earlier results."""

    world: World
    parameters: Parameters
    parallel: bool
    claim: Claim | None
    earlier: Run | None
    logbook: Logbook

    def save(self, worker: Worker) -> int:
        """Add up the ranks' work, write a draft and swap it in. Rank zero returns the drives in the file."""
        total = Sums(self.parameters, worker.engine.hedged)
        self.world.sum_to_first(worker.sums.integers, total.integers)
        self.world.sum_to_first(worker.sums.floats, total.floats)
        if self.earlier:
            total.add_run(self.earlier)
        paused = worker.paused()
        progress, first_rows = self._survey(worker, paused)
        write = self._write_together if self.parallel else self._write_alone
        try:
            write(total, progress, first_rows, paused)
            if self.claim:
                self.claim.publish()
        except (OSError, RuntimeError, ValueError) as error:  # a failed MPI-IO write can be any of them
            reason = " ".join(str(getattr(error, "strerror", None) or error).split())
            name = self.claim.output if self.claim else "the run file"
            raise OSError(f"cannot write {name}: {reason}; what was saved before is untouched") from error
        return total.drives

    def _survey(self, worker: Worker, paused: list[Records]) -> tuple[Progress, list[int]]:
        """On rank zero: what all ranks have left, and the row where each one's paused replicas go."""
        # Not numpy's promotion, which gets the size of an array field wrong.
        widest = max((record.dtype for record in paused), key=_bytes, default=worker.engine.record_type)
        reports = self.world.gather((tuple(worker.waiting), len(paused), widest))
        *first_rows, rows = 0, *itertools.accumulate(count for _, count, _ in reports)
        waiting = merge(span for spans, _, _ in reports for span in spans)
        record_type = max((kind for *_, kind in reports), key=_bytes, default=widest)
        return Progress(worker.engine.stream_version, waiting, rows, record_type), first_rows

    def _write_alone(
        self, total: Sums, progress: Progress, first_rows: list[int], paused: list[Records]
    ) -> None:
        from_each_rank = self.world.gather_in_turn(paused)
        if not self.claim:
            deque(from_each_rank)
            return
        blocks = (_stack(records, progress) for records in from_each_rank)
        run = total.as_run(self.logbook.provenance(total.drives))
        runfile.write(self.claim.draft, run, progress, zip(first_rows, blocks, strict=True))

    def _write_together(
        self, total: Sums, progress: Progress, first_rows: list[int], paused: list[Records]
    ) -> None:
        draft = self.claim.draft if self.claim else Path()
        draft, progress, provenance = self.world.broadcast(
            (draft, progress, self.logbook.provenance(total.drives))
        )
        block = self.world.scatter(first_rows), _stack(paused, progress)
        runfile.write(draft, total.as_run(provenance), progress, [block], self.world.communicator)
        self.world.gather(None)  # every rank has closed the draft
        if self.claim:
            _check_draft(draft, total)


def _stack(records: list[Records], progress: Progress) -> Records:
    dtype = progress.record_type
    return np.concatenate([np.empty(0, dtype), *(record.astype(dtype) for record in records)])


def _check_draft(draft: Path, total: Sums) -> None:
    """MPI-IO can lose a write without a word, on a full disk for one. So read the draft back."""
    with draft.open("rb") as stream:
        os.fsync(stream.fileno())
    try:
        run = read_checkpoint(draft).run
        intact = all(np.array_equal(getattr(run, name), array) for name, array in total.arrays.items())
    except InputError:
        intact = False
    if not intact:
        raise OSError("what was written does not read back; the disk may be full")

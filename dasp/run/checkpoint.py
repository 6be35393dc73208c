"""Reading where a run stands, and writing it back with the ranks' work added."""

import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

import numpy as np

from ..core import kernels
from ..core.engine import RECORD_FIELDS
from ..core.exceptions import InputError
from ..core.parameters import Parameters
from ..core.streams import RAW_STREAM, STREAM_VERSION
from ..storage import layout
from ..storage.layout import Progress, Records
from ..storage.runfile import Run, load, stream_versions
from .claim import Claim
from .provenance import Logbook
from .shares import Supply, merge
from .sums import Sums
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
    run, progress = load(path), layout.read_progress(path)
    if progress is None:
        raise InputError(f"{path} holds results only and cannot be continued; name another file with -o")
    if not RAW_STREAM <= progress.stream_version <= STREAM_VERSION:
        raise InputError(
            f"{path} draws its random numbers in stream version {progress.stream_version}, and this dasp in "
            f"{STREAM_VERSION}; continue it with the dasp that began it, or name another file with -o"
        )
    chunks, chunk_size = run.parameters.chunks, run.parameters.chunk_size
    engine = run.parameters.family.engine(run.parameters, progress.stream_version, kernels.choose(), False)
    if progress.stream_version not in stream_versions(run):
        raise InputError(f"{path} is corrupted: its sums do not match its stream version")
    records = layout.read_paused(path, range(progress.paused))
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


def paused_states(path: Path, checkpoint: Checkpoint | None) -> Iterator[Records]:
    """Those with the most left to do come first. Each is read only when its turn comes."""
    if checkpoint:
        left = checkpoint.chunks_left
        yield from layout.read_paused(path, sorted(range(len(left)), key=lambda row: -left[row]))


@dataclass(frozen=True)
class Writer:
    """Writes checkpoints. Every rank has one; only rank zero's has the claim and the earlier results."""

    world: World
    parameters: Parameters
    parallel: bool
    claim: Claim | None
    earlier: Run | None
    logbook: Logbook

    def save(self, supply: Supply) -> int:
        """Add up the ranks' work, write a draft and swap it in. Rank zero returns the drives in the file."""
        worker = supply.worker
        total = Sums(self.parameters, worker.stream_version)
        self.world.sum_to_first(worker.sums.integers, total.integers)
        self.world.sum_to_first(worker.sums.floats, total.floats)
        if self.earlier:
            total.add_earlier(self.earlier.sums)
        paused = [*worker.paused(), *supply.pool.paused]
        progress, rows = self._survey(supply, paused, total.drives)
        write = self._write_together if self.parallel else self._write_alone
        try:
            write(total, progress, rows, paused)
            if self.claim:
                self.claim.publish()
        except (OSError, RuntimeError, ValueError) as error:  # a failed MPI-IO write can be any of them
            reason = " ".join(str(getattr(error, "strerror", None) or error).split())
            name = self.claim.output if self.claim else "the run file"
            raise OSError(f"cannot write {name}: {reason}; what was saved before is untouched") from error
        return total.drives

    def _survey(self, supply: Supply, paused: list[Records], drives: int) -> tuple[Progress, list[range]]:
        """On rank zero: what all ranks have left, and the rows where each one's paused replicas go."""
        p, version = self.parameters, supply.worker.stream_version
        # Not numpy's promotion, which gets the size of an array field wrong.
        widest = max((record.dtype for record in paused), key=_bytes, default=np.dtype(RECORD_FIELDS))
        spans = merge([*supply.worker.waiting, *supply.pool.waiting])
        chunks = p.chunks * (len(paused) + sum(map(len, spans))) - sum(
            int(r["chunks_done"][0]) for r in paused
        )
        reports = self.world.gather((spans, len(paused), widest, chunks))
        if not reports:
            return Progress(version), []
        all_spans, counts, kinds, chunks_left = zip(*reports, strict=True)
        if drives + p.chunk_size * sum(chunks_left) != p.drives:
            raise RuntimeError("the ranks' drives, done and left, do not add up; the last checkpoint stands")
        rows = list(itertools.starmap(range, itertools.pairwise([0, *itertools.accumulate(counts)])))
        waiting = merge(itertools.chain(*all_spans))
        return Progress(version, waiting, sum(counts), max(kinds, key=_bytes)), rows

    def _write_alone(self, total: Sums, progress: Progress, rows: list[range], paused: list[Records]) -> None:
        if not self.claim:
            if paused:
                self.world.send_in_turn(paused)
            return
        others = self.world.receive_in_turn([rank for rank, span in enumerate(rows) if rank and span])
        records = itertools.chain(paused, itertools.chain.from_iterable(others))
        blocks = (record.astype(progress.record_type) for record in records)
        contents = total.contents(self.logbook.provenance(total.drives))
        layout.write(self.claim.draft, contents, progress, enumerate(blocks))

    def _write_together(
        self, total: Sums, progress: Progress, rows: list[range], paused: list[Records]
    ) -> None:
        draft = self.claim.draft if self.claim else Path()
        draft, progress, provenance = self.world.broadcast(
            (draft, progress, self.logbook.provenance(total.drives))
        )
        block = self.world.scatter(rows).start, _stack(paused, progress)
        layout.write(draft, total.contents(provenance), progress, [block], self.world.communicator)
        self.world.meet()  # every rank has closed the draft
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
        sums = read_checkpoint(draft).run.sums
        intact = all(np.array_equal(sums[name], array) for name, array in total.arrays.items())
    except InputError:
        intact = False
    if not intact:
        raise OSError("what was written does not read back; the disk may be full")

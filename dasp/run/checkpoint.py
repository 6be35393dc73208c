"""From a run file to rank zero's books, and back."""

import os
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from ..core import kernels
from ..core.engine import RECORD_FIELDS
from ..core.exceptions import InputError
from ..core.parameters import Parameters
from ..core.streams import RAW_STREAM, STREAM_VERSION
from ..storage import layout
from ..storage.layout import Contents, Progress
from ..storage.runfile import Run, load, stream_versions
from .claim import Claim
from .ledger import Ledger, Shelf
from .provenance import Logbook
from .shares import Backlog
from .sums import Sums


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
    records = layout.read_paused(path)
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


def open_ledger(
    p: Parameters, version: int, path: Path, checkpoint: Checkpoint | None, ranks: int, shelf: Shelf
) -> Ledger:
    total = Sums(p, version)
    if not checkpoint:
        return Ledger(total, Backlog([range(p.replicas)], ranks), shelf)
    total.add_earlier(checkpoint.run.sums)
    pool = Backlog([*checkpoint.waiting, range(checkpoint.run.parameters.replicas, p.replicas)], ranks)
    # Those with the most left to do go out first.
    pool.paused += sorted(map(shelf.put, layout.read_paused(path)), key=attrgetter("chunks_done"))
    return Ledger(total, pool, shelf)


def save(ledger: Ledger, stream_version: int, logbook: Logbook, claim: Claim, communicator: Any) -> None:
    """Write a draft and swap it in. With a communicator, that goes through MPI-IO."""
    total, left = ledger.total, ledger.left()
    # Not numpy's promotion, which gets the size of an array field wrong.
    kinds = (parked.dtype for parked in left.paused)
    widest = max(kinds, key=attrgetter("itemsize"), default=np.dtype(RECORD_FIELDS))
    progress = Progress(stream_version, left.waiting, len(left.paused), widest)
    contents = Contents(
        total.parameters, total.arrays, total.chunks_per_bin, logbook.provenance(total.drives)
    )
    try:
        layout.write(claim.draft, contents, progress, map(ledger.shelf.get, left.paused), communicator)
        if communicator:
            _check_draft(claim.draft)
        claim.publish()
    except (OSError, RuntimeError, ValueError) as error:  # a failed MPI-IO write can be any of them
        reason = " ".join(str(getattr(error, "strerror", None) or error).split())
        raise OSError(f"cannot write {claim.output}: {reason}; what was saved before is untouched") from error


def _check_draft(draft: Path) -> None:
    """MPI-IO can lose a write without a word, on a full disk for one. So read the draft back."""
    with draft.open("rb") as stream:
        os.fsync(stream.fileno())
    try:
        read_checkpoint(draft)
    except InputError:
        raise OSError("what was written does not read back; the disk may be full") from None

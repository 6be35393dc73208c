"""Rank zero's books: the sums that have been reported, and where every unfinished replica is.

They balance at every moment, so they can be saved without asking anyone. A rank's report replaces what it
held by what it has done and what it holds now. If a rank is written off, the work since its last report is
done again.
"""

import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.engine import Record
from .pulse import Report
from .shares import Backlog, Portion, merge
from .sums import Sums

_SHELF_MEMORY = 1 << 26


class Parked(NamedTuple):
    offset: int
    dtype: np.dtype[np.void]
    chunks_done: int


class Shelf:
    """The states of paused replicas. Together they can be large, and then lie in a nameless file."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SHELF_MEMORY, dir=str(folder))  # noqa: SIM115
        self._free: dict[int, list[int]] = defaultdict(list)  # by size
        self.close = self._file.close

    def put(self, record: Record) -> Parked:
        free = self._free[record.itemsize]
        offset = self._file.seek(free.pop()) if free else self._file.seek(0, 2)
        self._file.write(record.tobytes())
        return Parked(offset, record.dtype, int(record["chunks_done"][0]))

    def get(self, parked: Parked) -> Record:
        self._file.seek(parked.offset)
        return np.frombuffer(self._file.read(parked.dtype.itemsize), parked.dtype).copy()

    def free(self, parked: Parked) -> None:
        self._free[parked.dtype.itemsize].append(parked.offset)


class Ledger:
    def __init__(self, total: Sums, pool: Backlog, shelf: Shelf) -> None:
        self.total, self.pool, self.shelf, self.drives = total, pool, shelf, total.drives
        # For each rank: what it held at its last report, and then each share that has been sent since.
        self._held: dict[int, list[Portion]] = defaultdict(lambda: [Portion()])

    def lend(self, rank: int, pace: float) -> Portion:
        self._held[rank].append(share := self.pool.take(rank, pace))
        return Portion(tuple(map(self.shelf.get, share.paused)), share.waiting)

    def book(self, rank: int, report: Report) -> None:
        held, covered = self._held[rank], 1 + report.shares
        for portion in held[:covered]:
            for parked in portion.paused:
                self.shelf.free(parked)
        held[:covered] = [Portion(tuple(map(self.shelf.put, report.held.paused)), report.held.waiting)]
        self.total.add_part(report.sums)
        self.drives = self.total.drives

    def write_off(self, rank: int) -> None:
        self.pool.give_back(_joined(self._held.pop(rank, [])))

    def left(self) -> Portion:
        """All that is not finished, wherever it is."""
        pooled = Portion(tuple(self.pool.paused), tuple(self.pool.waiting))
        left = _joined([pooled, *(portion for held in self._held.values() for portion in held)])
        p = self.total.parameters
        chunks = p.chunks * len(left) - sum(parked.chunks_done for parked in left.paused)
        if self.drives + p.chunk_size * chunks != p.drives:
            raise RuntimeError(
                "the ranks' drives do not add up. The last checkpoint stands; please report this"
            )
        return left


def _joined(portions: list[Portion]) -> Portion:
    paused = tuple(parked for portion in portions for parked in portion.paused)
    return Portion(paused, merge(span for portion in portions for span in portion.waiting))

"""One lattice with its own random streams, run chunk by chunk."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dasp import _kernel
from dasp.core import kernels, streams
from dasp.core.engine import Record
from dasp.core.parameters import Parameters
from dasp.core.sums import Tally

from .batch import DEPTH_SUMS, SLICE, Batch, Rows, Stopped, add_sums, slab_rows, slabs, tally
from .hedge import for_chunk
from .verify import Verifier

# The most drives that go down together. A replica of one such batch is streamed: each slab is drawn,
# swept and dropped. Longer replicas keep their lattice, and gain nothing from batches so large.
STREAMED_BATCH = 1 << 24
STORED_BATCH = 1 << 21


def record_type(width: int, excess: DTypeLike) -> np.dtype[np.void]:
    """Column x has had count_floor + count_excess[x] drives.

    The counts differ by about their square root, so the excess fits a type a quarter the size.
    """
    return np.dtype(
        [
            ("replica", "i8"),
            ("chunks_done", "i8"),
            ("generator", "u4", (625,)),
            ("count_floor", "i8"),
            ("count_excess", excess, (width,)),
        ]
    )


@dataclass(frozen=True)
class ReplicaState:
    """All that is needed to go on: the lattice follows from the starting one and the counts."""

    chunks_done: int
    counts: NDArray[np.int64]  # [M]: drives so far on each column, with the warm-up's or without
    generator: NDArray[np.uint32]  # [625]: the stream of drives

    def unmeasured(self, parameters: Parameters) -> int:
        """The drives in `counts` that belong to no chunk: none, or the whole warm-up."""
        return int(self.counts.sum()) - self.chunks_done * parameters.chunk_size

    def pack(self, index: int) -> Record:
        floor = self.counts.min()
        excess = self.counts - floor
        record = (index, self.chunks_done, self.generator, floor, excess)
        return np.array([record], record_type(len(excess), np.min_scalar_type(excess.max())))

    @classmethod
    def unpack(cls, record: Record) -> tuple[int, ReplicaState]:
        (item,) = record
        counts = item["count_excess"].astype(np.int64) + item["count_floor"]
        return int(item["replica"]), cls(int(item["chunks_done"]), counts, streams.checked(item["generator"]))


def is_streamed(parameters: Parameters) -> bool:
    return parameters.chunks == 1 and parameters.chunk_size <= STREAMED_BATCH


def memory_needed(parameters: Parameters, verify: bool = False) -> int:
    """A generous estimate of the bytes that one replica takes."""
    p = parameters
    stride = _kernel.Kernel(p.rule.weights, p.width, kernels.choose()).stride
    slab = min(p.height, slab_rows(stride))
    rows = (slab if is_streamed(p) else p.height) + 2 * slab * verify
    batch = min(p.chunk_size, STREAMED_BATCH if is_streamed(p) else STORED_BATCH)
    return rows * stride + 64 * p.width + 48 * batch // p.rule.K + 8 * p.height * verify


class LatticeReplica:
    """Replica `index` of a run, from its start or from a `state` that an earlier LatticeReplica had.

    If it `keeps_warm_up`, its state counts the warm-up's drives too, so they need never be drawn again.
    """

    def __init__(
        self,
        parameters: Parameters,
        index: int,
        kernel: str | None = None,
        state: ReplicaState | None = None,
        verify: bool = False,
        hedged: bool = False,
        keeps_warm_up: bool = False,
        stream_version: int = streams.STREAM_VERSION,
    ) -> None:
        self._keeps_warm_up, self._version = keeps_warm_up, stream_version
        self.parameters, self.index, self._verify, self._hedged = parameters, index, verify, hedged
        self.state = state or ReplicaState(
            0, np.zeros(parameters.width, np.int64), streams.generator(parameters.seed, index, streams.DRIVES)
        )
        self._kernel = _kernel.Kernel(parameters.rule.weights, parameters.width, kernels.choose(kernel))
        self._stored: Rows | None = None

    @property
    def chunks_done(self) -> int:
        return self.state.chunks_done

    @property
    def finished(self) -> bool:
        return self.chunks_done >= self.parameters.chunks

    def save(self) -> Record:
        return self.state.pack(self.index)

    def run_chunk(self, stop: Callable[[], bool] | None = None) -> Tally | None:
        def poll() -> None:
            if stop and stop():
                raise Stopped

        p = self.parameters
        if self._keeps_warm_up and p.warm_up:
            self.state = replace(self.state, counts=self._all_drives())
        after = ReplicaState(self.chunks_done + 1, self.state.counts.copy(), self.state.generator.copy())
        # While a chunk is under way, the stored lattice matches no state.
        stored, self._stored = self._stored, None
        hedge = for_chunk(p, self._version) if self._hedged else None
        try:
            if is_streamed(p):
                sums = self._run_batch(self._drawn_slabs(poll), p.chunk_size, after, hedge, poll)
            else:
                stored = self._drawn_lattice(poll) if stored is None else stored
                sums = np.zeros(len(p.depths), DEPTH_SUMS)
                for done in range(0, p.chunk_size, STORED_BATCH):
                    parts = self._stored_slabs(stored, poll)
                    add_sums(
                        sums,
                        self._run_batch(parts, min(STORED_BATCH, p.chunk_size - done), after, hedge, poll),
                    )
        except Stopped:
            return None
        self.state = after
        self._stored = None if self.finished else stored
        return tally(sums, p.chunk_size, p.heights, p.depths, hedge)

    def _run_batch(
        self,
        lattice: Iterator[Rows],
        drives: int,
        state: ReplicaState,
        hedge: _kernel.Hedge | None,
        poll: Callable[[], None],
    ) -> NDArray[np.void]:
        """Draw the drives, advancing the arrays of `state`, and take them down the lattice."""
        p, counts = self.parameters, np.zeros_like(state.counts)

        def columns() -> Iterator[NDArray[np.uint32]]:
            for done in range(0, drives, SLICE):
                poll()
                some = np.empty(min(SLICE, drives - done), np.uint32)
                self._kernel.draw_columns(state.generator, some, counts)
                yield some

        batch = Batch(self._kernel, p.depths, hedge=hedge)
        if self._verify:
            verifier = Verifier(self._kernel, counts, f"replica {self.index}, chunk {self.chunks_done}")
            verifier.run(batch, columns(), lattice, p)
        else:
            batch.run(columns(), lattice)
        np.add(state.counts, counts, out=state.counts)
        return batch.sums

    def _all_drives(self) -> NDArray[np.int64]:
        """On each column so far, with the warm-up's."""
        p = self.parameters
        missing = p.warm_up - self.state.unmeasured(p)
        return self.state.counts + streams.warm_up_counts(p.seed, self.index, missing, p.width)

    def _stored_slabs(self, lattice: Rows, poll: Callable[[], None]) -> Iterator[Rows]:
        for part in slabs(self.parameters.height, self._kernel.stride):
            poll()
            yield lattice[part]

    def _drawn_slabs(self, poll: Callable[[], None], into: Rows | None = None) -> Iterator[Rows]:
        """The lattice as `state` has it: the starting one, relaxed with the warm-up and the drives so far."""
        p, stride = self.parameters, self._kernel.stride
        generator = streams.generator(p.seed, self.index, streams.HEIGHTS)
        grains = self._all_drives()
        falling = grains.any()
        reused = np.zeros((min(p.height, slab_rows(stride)), stride), np.uint8)
        for part in slabs(p.height, stride):
            poll()
            rows = reused[: part.stop - part.start] if into is None else into[part]
            if p.init == "random":
                self._kernel.draw_rows(generator, rows)
            else:
                rows.fill(0)
            if falling:
                self._kernel.relax(rows, grains, np.empty(len(rows), np.int64))
                falling = grains.any()
            yield rows

    def _drawn_lattice(self, poll: Callable[[], None]) -> Rows:
        lattice = np.zeros((self.parameters.height, self._kernel.stride), np.uint8)
        for _ in self._drawn_slabs(poll, lattice):
            pass
        return lattice

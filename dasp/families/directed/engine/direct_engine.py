"""The engine that samples independent avalanches of an infinitely wide pile, with no lattice."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dasp.core import streams
from dasp.core.engine import RECORD_FIELDS, Record
from dasp.core.parameters import Parameters
from dasp.core.sums import Tally

from . import hedge
from .batch import DEPTH_SUMS, tally
from .sampler import WORK, new_sampler

_RECORD = np.dtype([*RECORD_FIELDS, ("generator", "u4", (625,))])


@dataclass
class DirectReplica:
    parameters: Parameters
    kernel: str
    index: int
    chunks_done: int
    generator: NDArray[np.uint32]

    def run_chunk(self, stop: Callable[[], bool] | None = None) -> Tally | None:
        p = self.parameters
        sums, controls = np.zeros(len(p.depths), DEPTH_SUMS), hedge.for_direct(p)
        sampler = new_sampler(p.rule, p.height, self.generator, self.kernel)
        sampler.sums(p.chunk_size, sums.view(np.uint8), controls)
        while not sampler.advance(WORK):
            if stop and stop():
                return None
        self.chunks_done, self.generator = self.chunks_done + 1, sampler.generator
        return tally(sums, p.chunk_size, p.heights, p.depths, controls)

    def save(self) -> Record:
        return np.array([(self.index, self.chunks_done, self.generator)], _RECORD)


@dataclass(frozen=True)
class DirectEngine:
    parameters: Parameters
    stream_version: int
    kernel: str

    @property
    def memory_needed(self) -> int:
        """The hedge's tables; and a row of a rare, wide avalanche, which on a line is far less than this."""
        p = self.parameters
        return (16 << 20) + (128 * len(p.rule) * p.height if p.rule.dimension > 2 else 16 << 20)

    def start(self, index: int) -> DirectReplica:
        generator = streams.generator(self.parameters.seed, index, streams.AVALANCHES)
        return DirectReplica(self.parameters, self.kernel, index, 0, generator)

    def restore(self, record: Record) -> DirectReplica:
        (item,) = record
        generator = streams.checked(item["generator"])
        return DirectReplica(
            self.parameters, self.kernel, int(item["replica"]), int(item["chunks_done"]), generator
        )

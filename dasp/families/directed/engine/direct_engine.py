"""The engine that samples independent avalanches of an infinitely wide pile, with no lattice."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dasp import _kernel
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
    """Its drives are independent, so all that it keeps is its generator."""

    engine: "DirectEngine"
    index: int
    chunks_done: int
    generator: NDArray[np.uint32]

    def run_chunk(self, stop: Callable[[], bool] | None = None) -> Tally | None:
        p, generator = self.engine.parameters, self.generator.copy()
        sums, controls = np.zeros(len(p.depths), DEPTH_SUMS), hedge.for_chunk(p, self.engine.stream_version)
        if not self.engine.sample(generator, sums, controls, stop or (lambda: False)):
            return None
        self.chunks_done, self.generator = self.chunks_done + 1, generator
        return tally(sums, p.chunk_size, p.heights, p.depths, controls)

    def save(self) -> Record:
        return np.array([(self.index, self.chunks_done, self.generator)], _RECORD)


@dataclass(frozen=True)
class DirectEngine:
    parameters: Parameters
    stream_version: int
    kernel: str
    purpose = streams.AVALANCHES

    @property
    def memory_needed(self) -> int:
        """The hedge's tables; and a row of a rare, wide avalanche, which on a line is far less than this."""
        p = self.parameters
        return (80 << 20) + (128 * len(p.rule) * p.height if p.rule.dimension > 2 else 16 << 20)

    def start(self, index: int) -> DirectReplica:
        return DirectReplica(self, index, 0, streams.generator(self.parameters.seed, index, self.purpose))

    def restore(self, record: Record) -> DirectReplica:
        (item,) = record
        return DirectReplica(
            self, int(item["replica"]), int(item["chunks_done"]), streams.checked(item["generator"])
        )

    def sample(
        self,
        generator: NDArray[np.uint32],
        sums: NDArray[np.void],
        controls: _kernel.Hedge,
        stop: Callable[[], bool],
    ) -> bool:
        """Add a chunk to the sums and the controls, and advance the generator. False if it was stopped."""
        p = self.parameters
        sampler = new_sampler(p.rule, p.height, generator, self.kernel)
        sampler.sums(p.chunk_size, sums.view(np.uint8), controls)
        while not sampler.advance(WORK):
            if stop():
                return False
        generator[:] = sampler.generator
        return True

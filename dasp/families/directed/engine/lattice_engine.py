"""The engine that drives whole lattices."""

from dataclasses import dataclass

import numpy as np

from dasp.core.engine import Record
from dasp.core.parameters import Parameters
from dasp.core.streams import RAW_STREAM

from .replica import LatticeReplica, ReplicaState, memory_needed, record_type


@dataclass(frozen=True)
class LatticeEngine:
    parameters: Parameters
    stream_version: int
    kernel: str
    verify: bool

    @property
    def hedged(self) -> bool:
        """The surprises have mean zero only on a stationary lattice."""
        return self.stream_version > RAW_STREAM and self.parameters.init == "random"

    @property
    def record_type(self) -> np.dtype[np.void]:
        return record_type(self.parameters.width, np.uint8)

    @property
    def memory_needed(self) -> int:
        return memory_needed(self.parameters, self.verify)

    def start(self, index: int, state: ReplicaState | None = None) -> LatticeReplica:
        keeps_warm_up = self.stream_version > RAW_STREAM
        return LatticeReplica(
            self.parameters, index, self.kernel, state, self.verify, self.hedged, keeps_warm_up
        )

    def restore(self, record: Record) -> LatticeReplica:
        index, state = ReplicaState.unpack(record)
        p = self.parameters
        if state.counts.shape != (p.width,) or state.unmeasured(p) not in (0, p.warm_up):
            raise ValueError("the counts do not add up")
        return self.start(index, state)

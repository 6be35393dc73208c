"""The engine that drives whole lattices."""

from dataclasses import dataclass

from dasp.core.engine import Record
from dasp.core.parameters import Parameters
from dasp.core.streams import RAW_STREAM

from .replica import LatticeReplica, ReplicaState, memory_needed


@dataclass(frozen=True)
class LatticeEngine:
    parameters: Parameters
    stream_version: int
    kernel: str
    verify: bool

    @property
    def hedged(self) -> bool:
        p = self.parameters
        return any(one.name == "hedged" for one in p.family.sums(p, self.stream_version))

    @property
    def memory_needed(self) -> int:
        return memory_needed(self.parameters, self.verify)

    def start(self, index: int, state: ReplicaState | None = None) -> LatticeReplica:
        version = self.stream_version
        return LatticeReplica(
            self.parameters,
            index,
            self.kernel,
            state,
            self.verify,
            self.hedged,
            version > RAW_STREAM,
            version,
        )

    def restore(self, record: Record) -> LatticeReplica:
        index, state = ReplicaState.unpack(record)
        p = self.parameters
        if state.counts.shape != (p.width,) or state.unmeasured(p) not in (0, p.warm_up):
            raise ValueError("the counts do not add up")
        return self.start(index, state)

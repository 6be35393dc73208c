"""What running, checkpoints and storage know of a simulator."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .sums import Tally

# A replica between two chunks: a structured array of one item, with the fields `replica` and `chunks_done`
# and then the engine's own. Those of one run may differ in type, if the largest type can hold them all.
Record = NDArray[np.void]
RECORD_FIELDS = [("replica", "i8"), ("chunks_done", "i8")]


class Replica(Protocol):
    index: int

    @property
    def chunks_done(self) -> int: ...

    def run_chunk(self, stop: Callable[[], bool] | None = None) -> Tally | None:
        """Measure the next chunk. If `stop`, asked every few milliseconds, says so, undo it: None."""

    def save(self) -> Record:
        """The state after the last whole chunk, also when it is called from `stop`."""


class Engine(Protocol):
    """The simulator of one run. Its numbers depend on the run's parameters and stream version alone."""

    @property
    def memory_needed(self) -> int:
        """A generous estimate of the bytes that one replica takes."""

    def start(self, index: int) -> Replica: ...

    def restore(self, record: Record) -> Replica:
        """Raises ValueError if the record cannot be of this run. It is cheap until a chunk is run."""

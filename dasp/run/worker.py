"""One rank's replicas, run one after another."""

from collections import deque
from collections.abc import Callable, Sequence

from .. import moved
from ..core import kernels
from ..core.engine import Record, Replica
from ..core.parameters import Parameters
from ..core.streams import STREAM_VERSION
from .sums import Sums


class Worker:
    """`sums`, `waiting` and `paused()` always describe whole chunks, so they can be saved in mid-chunk."""

    def __init__(
        self,
        parameters: Parameters,
        version: int = STREAM_VERSION,
        kernel: str | None = None,
        verify: bool = False,
    ) -> None:
        self.parameters, self.stream_version, self.sums = parameters, version, Sums(parameters, version)
        self.engine = parameters.family.engine(parameters, version, kernels.choose(kernel), verify)
        self.waiting: deque[range] = deque()
        self.chunks_done = 0
        self.held = 0  # replicas that are not finished
        self._queue: deque[Record] = deque()
        self._current: Replica | None = None  # begun, and not finished

    def add(self, waiting: Sequence[range], paused: Sequence[Record] = ()) -> None:
        """More work, also in mid-chunk."""
        self.waiting += waiting
        self._queue += paused
        self.held += len(paused) + sum(map(len, waiting))

    def drop(self) -> None:
        """Forget all replicas, and the sums that have not been taken. Not in mid-chunk."""
        self.sums.take()
        self.waiting.clear()
        self._queue.clear()
        self.held, self._current = 0, None

    def paused(self) -> list[Record]:
        return [*self._queue, self._current.save()] if self._current else list(self._queue)

    def work(self, stop: Callable[[], bool] = lambda: False) -> None:
        """Work until nothing is left or `stop`, which is called many times a second, returns True."""
        while self.held and self._run_replica(stop):
            pass

    def _run_replica(self, stop: Callable[[], bool]) -> bool:
        if not self._current and self._queue:
            self._current = self.engine.restore(self._queue.popleft())
        replica, chunks = self._current or self.engine.start(self.waiting[0].start), self.parameters.chunks
        while replica.chunks_done < chunks:
            chunk = replica.chunks_done
            if stop() or (tally := replica.run_chunk(stop)) is None:
                return False
            self.sums.add(replica.index, chunk, tally)
            self.chunks_done += 1
            if chunk == 0 and (rest := self.waiting.popleft()[1:]):
                self.waiting.appendleft(rest)
            self._current = replica if replica.chunks_done < chunks else None
        self.held -= 1
        return True


def __getattr__(name: str) -> object:
    return moved.attribute(__name__, name)

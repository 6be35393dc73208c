"""One rank's replicas, run one after another."""

from collections import deque
from collections.abc import Callable, Iterable

from ..engine import kernels
from ..engine.choice import engine_for
from ..engine.interface import Engine, Record, Replica
from ..model.parameters import Parameters
from ..storage.results import Run
from .memory import check_memory
from .sums import Sums


class Worker:
    """`sums`, `waiting` and `paused()` always describe whole chunks, so they can be saved in mid-chunk."""

    def __init__(self, engine: Engine, waiting: Iterable[range], paused: Iterable[Record] = ()) -> None:
        self.engine, self.sums = engine, Sums(engine.parameters, engine.hedged)
        self.waiting = deque(waiting)
        self.chunks_done = 0
        self._queue = deque(paused)
        self._current: Replica | None = None  # begun, and not finished

    @property
    def busy(self) -> bool:
        return bool(self._current or self._queue or self.waiting)

    def paused(self) -> list[Record]:
        return [*self._queue, self._current.save()] if self._current else list(self._queue)

    def work(self, stop: Callable[[], bool] = lambda: False) -> None:
        """Work until nothing is left or `stop`, which is called many times a second, returns True."""
        while self.busy and self._run_replica(stop):
            pass

    def _run_replica(self, stop: Callable[[], bool]) -> bool:
        if not self._current and self._queue:
            self._current = self.engine.restore(self._queue.popleft())
        replica, chunks = (
            self._current or self.engine.start(self.waiting[0].start),
            self.engine.parameters.chunks,
        )
        while replica.chunks_done < chunks:
            chunk = replica.chunks_done
            if stop() or (tally := replica.run_chunk(stop)) is None:
                return False
            self.sums.add(replica.index, chunk, tally)
            self.chunks_done += 1
            if chunk == 0 and (rest := self.waiting.popleft()[1:]):
                self.waiting.appendleft(rest)
            self._current = replica if replica.chunks_done < chunks else None
        return True


def simulate(parameters: Parameters, kernel: str | None = None, verify: bool = False) -> Run:
    """Run every replica in this process, with no file and no MPI. The numbers are those of `dasp run`."""
    kernel = kernels.choose(kernel)
    engine = engine_for(parameters, kernel, verify)
    check_memory(engine.memory_needed, working=1, ranks=1)
    worker = Worker(engine, [range(parameters.replicas)])
    worker.work()
    return worker.sums.as_run({"kernel": kernel, "ranks": 1})

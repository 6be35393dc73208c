"""One rank's replicas, run one after another."""

from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from ..engine import kernels
from ..engine.replica import Replica, ReplicaState, memory_needed
from ..model.parameters import Parameters
from ..storage.results import Run
from ..storage.runfile import Records, record_type
from .memory import check_memory
from .sums import Sums


def pack(index: int, state: ReplicaState) -> Records:
    """A replica's state as one record of the run file."""
    floor = state.counts.min()
    excess = state.counts - floor
    record = (index, state.chunks_done, state.generator, floor, excess)
    return np.array([record], record_type(len(excess), np.min_scalar_type(excess.max())))


def unpack(records: Records) -> tuple[int, ReplicaState]:
    (record,) = records
    counts = record["count_excess"].astype(np.int64) + record["count_floor"]
    return int(record["replica"]), ReplicaState(
        int(record["chunks_done"]), counts, record["generator"].copy()
    )


class Worker:
    """`sums`, `waiting` and `paused()` always describe whole chunks, so they can be saved in mid-chunk."""

    def __init__(
        self,
        parameters: Parameters,
        waiting: Iterable[range],
        paused: Iterable[Records] = (),
        kernel: str | None = None,
        verify: bool = False,
    ) -> None:
        self.sums = Sums(parameters)
        self.waiting = deque(waiting)
        self.chunks_done = 0
        self._parameters, self._kernel, self._verify = parameters, kernel, verify
        self._queue = deque(paused)
        self._current: tuple[int, ReplicaState] | None = None

    @property
    def busy(self) -> bool:
        return bool(self._current or self._queue or self.waiting)

    def paused(self) -> list[Records]:
        return [*self._queue, pack(*self._current)] if self._current else list(self._queue)

    def work(self, stop: Callable[[], bool] = lambda: False) -> None:
        """Work until nothing is left or `stop`, which is called many times a second, returns True."""
        while self.busy and self._run_replica(stop):
            pass

    def _run_replica(self, stop: Callable[[], bool]) -> bool:
        if not self._current and self._queue:
            self._current = unpack(self._queue.popleft())
        index, state = self._current or (self.waiting[0].start, None)
        replica = Replica(self._parameters, index, kernel=self._kernel, state=state, verify=self._verify)
        while not replica.finished:
            chunk = replica.chunks_done
            if stop() or (tally := replica.run_chunk(stop)) is None:
                return False
            self.sums.add(index, chunk, tally)
            self.chunks_done += 1
            if chunk == 0 and (rest := self.waiting.popleft()[1:]):
                self.waiting.appendleft(rest)
            self._current = None if replica.finished else (index, replica.state)
        return True


def simulate(parameters: Parameters, kernel: str | None = None, verify: bool = False) -> Run:
    """Run every replica in this process, with no file and no MPI. The numbers are those of `dasp run`."""
    kernel = kernels.choose(kernel)
    check_memory(memory_needed(parameters, verify=verify), working=1, ranks=1)
    worker = Worker(parameters, [range(parameters.replicas)], kernel=kernel, verify=verify)
    worker.work()
    return worker.sums.as_run({"kernel": kernel, "ranks": 1})

"""How the ranks agree to save or stop without waiting for each other.

A few times a second each rank adds its news to a non-blocking sum over all ranks, and goes on with its
chunk. Every rank gets the same totals from a round, so all draw the same conclusion from it.
"""

import time
from collections.abc import Callable

import numpy as np

from ..core.exceptions import RuleError
from .shares import Supply
from .stopping import REASONS, Stop
from .world import World

ROUND_SECONDS = 0.25
_POLL_SECONDS = 0.001


class Pulse:
    """Runs a worker. `save` is called on all ranks together; `show` hears how many chunks they have done."""

    def __init__(
        self,
        world: World,
        supply: Supply,
        stop: Stop,
        save: Callable[[], object],
        save_every: float,
        show: Callable[[int], None],
    ) -> None:
        self._world, self._supply, self._worker, self._stop = world, supply, supply.worker, stop
        self._save, self._save_every, self._show = save, save_every, show
        self._news = np.zeros(4 + len(REASONS), np.int64)
        self._round_is_done: Callable[[], bool] | None = None
        self._next_poll = self._next_round = 0.0
        self._next_save = time.monotonic() + save_every
        self._chunks_saved = 0
        self._ended = False
        self._fault: RuleError | None = None

    def run(self) -> RuleError | None:
        """Return, on all ranks, when all have finished or any must stop. The last save is the caller's.

        A fault in the rule's code stops all ranks too, and is returned on those that met one.
        """
        while not self._ended:
            try:
                self._worker.work(self._poll_at_times)
            except RuleError as error:
                self._fault = error
            self._world.wait(self._idle)
        self._supply.settle()
        return self._fault

    @property
    def _halted(self) -> bool:
        return self._ended or bool(self._stop.reason or self._fault)

    def _idle(self) -> bool:
        """Whether there is something else to do."""
        if self._supply.exhausted or self._halted:
            self._next_round = 0.0
        self._poll()
        return self._ended or bool(self._worker.held and not self._halted)

    def _poll_at_times(self) -> bool:
        if (now := time.monotonic()) >= self._next_poll:
            self._next_poll = now + _POLL_SECONDS
            self._poll()
        return self._halted

    def _poll(self) -> None:
        self._supply.poll()
        if self._round_is_done is None and not self._ended and time.monotonic() >= self._next_round:
            self._start_round()
        if self._round_is_done is not None and self._round_is_done():
            self._round_is_done = None
            self._conclude()

    def _start_round(self) -> None:
        now, reason = time.monotonic(), self._stop.reason
        self._next_round = now + min(ROUND_SECONDS, self._save_every)
        due = self._world.rank == 0 and now >= self._next_save
        busy, failed = not self._supply.exhausted, self._fault is not None
        self._news[:] = self._worker.chunks_done, busy, due, failed, *(reason == r for r in REASONS)
        self._round_is_done = self._world.start_sum(self._news)

    def _conclude(self) -> None:
        chunks, busy, due, failed, *stopping = self._news.tolist()
        self._show(chunks)
        if any(stopping):
            self._stop.request(REASONS[int(np.argmax(stopping))])
        self._ended = any(stopping) or bool(failed) or not busy
        if due and not self._ended and chunks > self._chunks_saved:
            self._supply.settle()
            self._save()
            self._chunks_saved = chunks
            self._next_save = time.monotonic() + self._save_every

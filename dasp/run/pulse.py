"""A rank at work. Within its chunks it reads rank zero's orders, and answers them without waiting."""

import enum
import time
from typing import Any, NamedTuple, Protocol

from ..core.exceptions import RuleError
from .shares import Portion
from .stopping import Stop
from .sums import Part
from .worker import Worker
from .world import World

_POLL_SECONDS = 0.001
# A rank tells its progress this seldom, and more seldom still in a job so large that rank zero would hear
# more.
_NOTE_SECONDS, NOTES_A_SECOND = 0.25, 256


class Order(enum.Enum):
    """What rank zero sends, beside a `Portion` to work on."""

    REPORT = enum.auto()
    HALT = enum.auto()
    FORGET = enum.auto()  # all that it holds, which has been written off
    DISMISS = enum.auto()


class Note(NamedTuple):
    chunks: int  # done since the last report
    pace: float | None  # in replicas a second, if it hereby asks for more
    is_idle: bool
    stop: str | None
    fault: str | None  # of the rule's code
    is_fresh: bool  # the first since it was told to forget


class Report(NamedTuple):
    sums: Part  # since the last report
    shares: int  # received since then
    held: Portion


class Lead(Protocol):
    """Rank zero's other part."""

    def hear(self, rank: int, message: Note | Report) -> None: ...

    def poll(self) -> None: ...


class Pulse:
    def __init__(self, world: World, worker: Worker, stop: Stop, lead: Lead | None) -> None:
        self._world, self._worker, self._stop, self._lead = world, worker, stop, lead
        self._started, self._next_poll, self._next_note = time.monotonic(), 0.0, 0.0
        self._asking, self._last_share, self._shares, self._reported = True, 0, 0, 0
        self._told: tuple[Any, ...] = ()
        self._orders: set[Order] = set()
        self.fault: RuleError | None = None

    def run(self) -> None:
        """Until rank zero has saved for the last time."""
        while Order.DISMISS not in self._orders:
            try:
                self._worker.work(self._poll_at_times)
            except RuleError as error:
                self.fault = error
            self._world.wait(self._has_work)

    @property
    def _halted(self) -> bool:
        return bool(self._orders or self._stop.reason or self.fault)

    def _has_work(self) -> bool:
        if Order.FORGET in self._orders:
            self._orders.remove(Order.FORGET)
            self._worker.drop()
            self._asking, self._last_share, self._shares = False, 1, 0
            self._reported = self._worker.chunks_done
            self._tell(is_fresh=True)
        self._poll()
        return Order.DISMISS in self._orders or bool(self._worker.held and not self._halted)

    def _poll_at_times(self) -> bool:
        if time.monotonic() >= self._next_poll:
            self._poll()
            self._next_poll = time.monotonic() + _POLL_SECONDS
        return self._halted

    def _poll(self) -> None:
        self._tell()
        self._read_mail()
        if self._lead:
            self._lead.poll()
            self._read_mail()

    def _read_mail(self) -> None:
        for rank, message in self._world.mail():
            if isinstance(message, Portion):
                self._worker.add(message.waiting, message.paused)
                self._asking, self._last_share, self._shares = False, len(message), self._shares + 1
            elif message is Order.REPORT:
                held = Portion(tuple(self._worker.paused()), tuple(self._worker.waiting))
                self._world.post(Report(self._worker.sums.take(), self._shares, held), 0)
                self._shares, self._reported = 0, self._worker.chunks_done
            elif isinstance(message, Order):
                self._orders.add(message)
            elif self._lead:
                self._lead.hear(rank, message)

    def _tell(self, is_fresh: bool = False) -> None:
        worker, now, pace = self._worker, time.monotonic(), None
        if not self._asking and 2 * worker.held < self._last_share:
            pace = worker.chunks_done / worker.parameters.chunks / max(now - self._started, 1e-6)
            self._asking = True
        news = not worker.held, self._stop.reason, str(self.fault) if self.fault else None
        is_due = now >= self._next_note and not self._halted and worker.held and not self._world.unsent()
        if is_fresh or pace is not None or news != self._told or is_due:
            self._world.post(Note(worker.chunks_done - self._reported, pace, *news, is_fresh), 0)
            self._told, self._next_note = news, now + max(_NOTE_SECONDS, self._world.size / NOTES_A_SECOND)

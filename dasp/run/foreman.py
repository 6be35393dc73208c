"""Rank zero's lead: it hands out replicas, calls for reports, saves, and gives up on silent ranks."""

import time
from collections.abc import Callable

from . import display
from .ledger import Ledger
from .pulse import Note, Order, Report
from .stopping import Stop
from .world import GRACE, World

# These bound rank zero's memory: the reports that may be on their way at once, and the bytes of paused
# replicas.
WINDOW, _MOST_UNSENT = 32, 1 << 26
# A report that has not begun to come after this long keeps no other waiting.
_CALL_SECONDS = 1.0
# Nor does it delay a save by more than this part of the patience.
_SAVE_WAIT = 0.25
_SHOW_SECONDS = 0.1


class Foreman:
    """`save` writes the ledger, and `show` hears how many chunks have been done in this job."""

    def __init__(
        self,
        world: World,
        ledger: Ledger,
        stop: Stop,
        save: Callable[[], object],
        save_every: float,
        show: Callable[[int], None],
    ) -> None:
        self._world, self._ledger, self._stop = world, ledger, stop
        self._save, self._save_every, self._show = save, save_every, show
        self._before = self._saved = ledger.drives
        self._next_round, self._save_by, self._next_show = time.monotonic() + save_every, 0.0, 0.0
        # The ranks that have asked for more, with their paces. Rank zero is last, since it also writes the
        # file.
        self._hungry = dict.fromkeys((*range(1, world.size), 0), 0.0)
        self._idle: set[int] = set()  # of those, the ones that hold nothing
        self._unreported: dict[int, int] = {}  # chunks
        self._due: dict[int, None] = {}  # the ranks that are yet to be called for a report
        self._called: dict[int, float] = {}  # and when, by `world.listened`
        self._halted = self._dismissed = False
        self.lost: set[int] = set()
        self.fault: str | None = None

    def hear(self, rank: int, message: Note | Report) -> None:
        if rank in self.lost:
            if not (isinstance(message, Note) and message.is_fresh):
                return
            self.lost.remove(rank)
            display.tell(f"{_capital(self._world.named([rank]))} is back, and takes new replicas.")
        if isinstance(message, Report):
            self._ledger.book(rank, message)
            self._unreported[rank] = 0
            del self._called[rank]
            return
        self._unreported[rank], self.fault = message.chunks, self.fault or message.fault
        if message.stop:
            self._stop.request(message.stop)
        if message.pace is not None:
            self._hungry[rank] = message.pace
        if message.is_idle and rank in self._hungry:  # or else a share is on its way
            self._idle.add(rank)

    def poll(self) -> None:
        if self._dismissed:
            return
        patience = self._world.patience
        silent = [rank for rank in self._world.silent() if rank not in self.lost]
        self._write_off(silent, f"no sign of life for {display.duration_text(patience)}")
        if self._halted and self._stop.reason:
            overdue = self._world.listened - GRACE * patience
            stuck = [
                r for r, when in self._called.items() if when < overdue and not self._world.is_arriving(r)
            ]
            self._write_off(stuck, f"no answer {display.duration_text(GRACE * patience)} after the stop")
        if not self._halted:
            self._serve()
        self._call()
        self._save_in_time()
        if (now := time.monotonic()) >= self._next_show or self._dismissed:
            self._next_show, chunk_size = now + _SHOW_SECONDS, self._ledger.total.parameters.chunk_size
            self._show((self._ledger.drives - self._before) // chunk_size + sum(self._unreported.values()))

    def _write_off(self, ranks: list[int], why: str) -> None:
        for rank in ranks:
            self.lost.add(rank)
            self._ledger.write_off(rank)
            self._idle.discard(rank)
            for table in (self._hungry, self._unreported, self._due, self._called):
                table.pop(rank, None)
            self._world.post(Order.FORGET, rank)
        if ranks:
            self._next_round = 0.0  # a rank that is cut off will soon end the job
            fate = "are left for the next job" if self._halted else "go to the other ranks"
            display.tell(f"{_capital(self._world.named(ranks))}: {why}. The replicas there {fate}.")

    def _serve(self) -> None:
        pool, world = self._ledger.pool, self._world
        if self._stop.reason or self.fault or (not pool and len(self._idle) + len(self.lost) == world.size):
            self._halted, self._called = True, dict.fromkeys(self._called, world.listened)
            self._tell_all(Order.HALT)
            self._begin_round()
            return
        while self._hungry and pool and not (pool.paused and world.unsent() > _MOST_UNSENT):
            rank = next(iter(self._hungry))
            world.post(self._ledger.lend(rank, self._hungry.pop(rank)), rank)
            self._idle.discard(rank)

    def _begin_round(self) -> None:
        """A rank that still owes a report is called again only for the last round."""
        skipped = self.lost | (set() if self._halted else set(self._called))
        self._due = dict.fromkeys(rank for rank in range(self._world.size) if rank not in skipped)
        now = time.monotonic()
        self._next_round, self._save_by = now + self._save_every, now + _SAVE_WAIT * self._world.patience

    def _call(self) -> None:
        if not self._due:
            return
        world, lately = self._world, self._world.listened - _CALL_SECONDS
        room = WINDOW - sum(when > lately or world.is_arriving(rank) for rank, when in self._called.items())
        for rank in [rank for rank in self._due if rank not in self._called][:room] if room > 0 else ():
            del self._due[rank]
            self._called[rank] = world.listened
            world.post(Order.REPORT, rank)

    def _save_in_time(self) -> None:
        now, has_all = time.monotonic(), not (self._due or self._called)
        if self._halted and has_all:
            self._save()
            self._dismissed = True
            self._tell_all(Order.DISMISS)
        elif self._ledger.drives > self._saved:
            if has_all or now >= self._save_by:
                self._save()
                self._saved, ended = self._ledger.drives, time.monotonic()
                self._next_round = self._next_round and ended + self._save_every
                self._save_by = ended + max(_SAVE_WAIT * self._world.patience, 4 * (ended - now))
        elif now >= self._next_round and not (self._halted or self._due):
            self._begin_round()

    def _tell_all(self, order: Order) -> None:
        for rank in range(self._world.size):
            self._world.post(order, rank)


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]

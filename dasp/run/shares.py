"""Handing out replicas as ranks come free.

Rank zero keeps the pool of replicas that no rank holds. A rank asks for more when it has worked off half of
its last share, so the answer is there before it is needed. Shares are measured in seconds of the asking
rank's own pace, and shrink as the pool does, so that all ranks end together.
"""

import math
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from ..core.engine import Record
from .worker import Worker
from .world import World

LONGEST_SHARE_SECONDS = 30.0
# A share is this part of what the rank would do of the pool, so it may slow down threefold at no loss.
_PART = 0.25
# Shares last at least this long for each rank of the job, which bounds the requests that rank zero gets.
SECONDS_BETWEEN_REQUESTS = 2e-4


@dataclass(frozen=True)
class Portion:
    paused: tuple[Record, ...] = ()
    waiting: tuple[range, ...] = ()

    def __len__(self) -> int:
        return len(self.paused) + sum(map(len, self.waiting))


class Backlog:
    """The paused replicas go out first and singly; the waiting ones in ranges, which keep the file short."""

    def __init__(self, waiting: Iterable[range] = (), ranks: int = 1) -> None:
        self.paused: deque[Record] = deque()
        self.waiting = deque(merge(waiting))
        self._count, self._ranks = sum(map(len, self.waiting)), ranks
        self._paces: dict[int, float] = {}
        self._total_pace = 0.0

    def take(self, rank: int, pace: float = 0.0) -> Portion:
        """The next share of a rank that does `pace` replicas a second. It is empty only if the pool is."""
        if pace:
            self._total_pace += pace - self._paces.get(rank, 0.0)
            self._paces[rank] = pace
        if self.paused:
            return Portion(paused=(self.paused.popleft(),))
        count = min(self._count, max(1, math.floor(pace * self._share_seconds())))
        self._count -= count
        taken = []
        while count:
            span = self.waiting.popleft()
            taken.append(span[:count])
            if rest := span[count:]:
                self.waiting.appendleft(rest)
            count -= len(taken[-1])
        return Portion(waiting=tuple(taken))

    def _share_seconds(self) -> float:
        if not self._paces:
            return 0.0
        left = self._count / (self._total_pace / len(self._paces) * self._ranks)
        least = min(self._ranks * SECONDS_BETWEEN_REQUESTS, left)
        return max(least, min(_PART * left, LONGEST_SHARE_SECONDS))


class Supply:
    """Keeps a worker supplied. Every rank has one, and only rank zero's pool holds anything."""

    def __init__(self, world: World, worker: Worker, pool: Backlog, first: Portion) -> None:
        self.worker, self.pool, self._world = worker, pool, world
        self._started, self._asking = time.monotonic(), False
        self._accept(first)

    @classmethod
    def deal(
        cls, world: World, worker: Worker, pool: Backlog, paused: Iterable[Record], left: int
    ) -> "Supply":
        """Give each rank one of the `left` replicas. The states of the `paused` are read as they go out."""
        records = iter(paused)

        def share(rank: int) -> Portion:
            if rank == 0 and left < world.size:  # it also writes the file
                return Portion()
            record = next(records, None)
            return pool.take(rank) if record is None else Portion(paused=(record,))

        first = world.scatter_in_turn(map(share, range(world.size)))
        pool.paused.extend(records)
        return cls(world, worker, pool, first)

    @property
    def exhausted(self) -> bool:
        """Whether this rank has no work, and will get none."""
        return not (self._last_share or self.worker.held)

    def poll(self) -> None:
        """Ask, answer and take delivery, without waiting."""
        if not self._asking and 2 * self.worker.held < self._last_share:
            replicas = self.worker.chunks_done / self.worker.parameters.chunks
            pace = replicas / max(time.monotonic() - self._started, 1e-6)
            if self._world.rank:
                self._world.post(pace, 0)
                self._asking = True
            else:
                self._accept(self.pool.take(0, pace))
        self._read_mail()

    def settle(self) -> None:
        """All ranks call this before a save. Until the next poll, each replica is then in one place only."""
        self._world.wait(self._read_mail)
        self._world.meet(meanwhile=self._read_mail)
        # Or a rank could report what it holds and ask again, while rank zero is still answering.
        self._world.meet()

    def _read_mail(self) -> bool:
        """Returns whether this rank awaits no answer."""
        if self._world.rank == 0:
            for rank, pace in self._world.mail():
                self._world.post(self.pool.take(rank, pace), rank)
        elif self._asking:
            for _, share in self._world.mail():
                self._accept(share)
        return not self._asking

    def _accept(self, share: Portion) -> None:
        self.worker.add(share.waiting, share.paused)
        self._last_share, self._asking = len(share), False


def merge(spans: Iterable[range]) -> tuple[range, ...]:
    """The same replicas in the fewest ranges, in order."""
    merged: list[range] = []
    for span in sorted(filter(None, spans), key=lambda span: span.start):
        if merged and merged[-1].stop == span.start:
            span = range(merged.pop().start, span.stop)
        merged.append(span)
    return tuple(merged)

"""Handing out replicas as ranks come free.

Rank zero keeps the pool of replicas that no rank holds. A rank asks for more when it has worked off half of
its last share, so the answer is there before it is needed. Shares are measured in seconds of the asking
rank's own pace, and shrink as the pool does, so that all ranks end together.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

LONGEST_SHARE_SECONDS = 30.0
# A share is this part of what the rank would do of the pool, so it may slow down threefold at no loss.
_PART = 0.25
# Shares last at least this long for each rank of the job, which bounds the requests that rank zero gets.
SECONDS_BETWEEN_REQUESTS = 2e-4


@dataclass(frozen=True)
class Portion:
    paused: tuple[Any, ...] = ()  # records; or in rank zero's books, their places on its shelf
    waiting: tuple[range, ...] = ()

    def __len__(self) -> int:
        return len(self.paused) + sum(map(len, self.waiting))


class Backlog:
    """The paused replicas go out first and singly; the waiting ones in ranges, which keep the file short."""

    def __init__(self, waiting: Iterable[range] = (), ranks: int = 1) -> None:
        self.paused: deque[Any] = deque()
        self.waiting = deque(merge(waiting))
        self._count, self._ranks = sum(map(len, self.waiting)), ranks
        self._paces: dict[int, float] = {}
        self._total_pace = 0.0

    def __len__(self) -> int:
        return len(self.paused) + self._count

    def give_back(self, portion: Portion) -> None:
        self.paused.extendleft(portion.paused)
        self.waiting = deque(merge([*self.waiting, *portion.waiting]))
        self._count += sum(map(len, portion.waiting))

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


def merge(spans: Iterable[range]) -> tuple[range, ...]:
    """The same replicas in the fewest ranges, in order."""
    merged: list[range] = []
    for span in sorted(filter(None, spans), key=lambda span: span.start):
        if merged and merged[-1].stop == span.start:
            span = range(merged.pop().start, span.stop)
        merged.append(span)
    return tuple(merged)

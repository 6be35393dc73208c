"""Dealing the replicas that are left to the ranks."""

import heapq
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Share:
    """One rank's work: first these rows of the paused replicas, then these waiting replicas."""

    paused: tuple[int, ...]
    waiting: tuple[range, ...]


def deal(chunks_left: Sequence[int], waiting: Iterable[range], ranks: int) -> list[Share]:
    """Share out the paused replicas, which have `chunks_left` to go, and the waiting ones.

    The ranks' loads differ by at most one replica. Waiting replicas go in unbroken ranges, which keeps
    the record of what is left short. Of equally loaded ranks, zero gets work last: it also writes the file.
    """
    paused: list[list[int]] = [[] for _ in range(ranks)]
    loads = [(0, -rank) for rank in reversed(range(ranks))]
    for row in sorted(range(len(chunks_left)), key=lambda row: -chunks_left[row]):
        load, key = loads[0]
        paused[-key].append(row)
        heapq.heapreplace(loads, (load + chunks_left[row], key))
    spans = deque(waiting)
    each, extra = divmod(sum(map(len, spans)), ranks)
    lightest = {-key for _, key in sorted(loads)[:extra]}
    return [Share(tuple(paused[rank]), _take(spans, each + (rank in lightest))) for rank in range(ranks)]


def merge(spans: Iterable[range]) -> tuple[range, ...]:
    """The same replicas in the fewest ranges, in order."""
    merged: list[range] = []
    for span in sorted(filter(None, spans), key=lambda span: span.start):
        if merged and merged[-1].stop == span.start:
            span = range(merged.pop().start, span.stop)
        merged.append(span)
    return tuple(merged)


def _take(spans: deque[range], count: int) -> tuple[range, ...]:
    taken = []
    while count:
        span = spans.popleft()
        taken.append(span[:count])
        if rest := span[count:]:
            spans.appendleft(rest)
        count -= len(taken[-1])
    return tuple(taken)

"""Messages between rank zero and the other ranks, by calls of MPI that never wait, and who has fallen silent.

Every send is synchronous, so that its sender knows what has not arrived, and sends no more of the kind.
Else the messages to a frozen rank would use up the buffers that MPI shares among all receivers.
"""

import math
import pickle
import time
from collections import deque
from collections.abc import Callable
from types import ModuleType
from typing import Any

from . import watch

BEATS = 20  # in the time of a job's patience
# Each piece of a long message is a sign of life, also on a link so slow that heartbeats queue behind it.
_PIECE = 1 << 18
_BEAT, _MORE, _LAST = range(3)


class Mail:
    """After an error of MPI nothing more is heard from that rank, since a message may have been lost."""

    def __init__(self, mpi: ModuleType, communicator: Any, patience: float) -> None:
        self._mpi, self._communicator, self._longest_gap = mpi, communicator, patience / BEATS
        peers = [0] if communicator.rank else range(1, communicator.size)
        # Seconds of listening. A gap counts for little: this rank was busy, or the whole job was suspended.
        self.listened, self._looked = 0.0, time.monotonic()
        self._heard = dict.fromkeys(peers, 0.0)
        self._broken: set[int] = set()
        self._sending: list[tuple[int, Any, int]] = []  # rank, request and bytes
        self._arriving: dict[int, deque[tuple[Any, bytearray, int]]] = {}  # request, room and tag
        self._pieces: dict[int, list[bytearray]] = {}
        self._status = mpi.Status()
        self.stop_beating: Callable[[], None] = lambda: None
        self.has_beats = bool(peers) and mpi.Query_thread() == mpi.THREAD_MULTIPLE
        if self.has_beats:
            beats = [communicator.Ssend_init([b"", mpi.BYTE], rank, _BEAT) for rank in peers]
            self.stop_beating = watch.heartbeat(mpi, beats, patience / BEATS)

    def send(self, value: object, rank: int) -> None:
        data = memoryview(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
        for start in range(0, len(data), _PIECE):
            piece, tag = data[start : start + _PIECE], _MORE if start + _PIECE < len(data) else _LAST
            if request := self._try(rank, self._communicator.Issend, [piece, self._mpi.BYTE], rank, tag):
                self._sending.append((rank, request, len(piece)))

    def receive(self) -> list[tuple[int, Any]]:
        """The messages that have come whole, each with its sender, and in the order of their sending."""
        now, status = time.monotonic(), self._status
        self.listened, self._looked = self.listened + min(now - self._looked, self._longest_gap), now
        while message := self._communicator.Improbe(status=status):
            room, rank = bytearray(status.Get_count(self._mpi.BYTE)), status.source
            request = self._try(rank, message.Irecv, [room, self._mpi.BYTE])
            self._arriving.setdefault(rank, deque()).append((request, room, status.tag))
        self._sending = [
            one for one in self._sending if one[0] not in self._broken and not self._try(one[0], one[1].Test)
        ]
        return [(rank, value) for rank in list(self._arriving) for value in self._completed(rank)]

    def _completed(self, rank: int) -> list[Any]:
        arriving, values = self._arriving[rank], []
        while arriving and rank not in self._broken and self._try(rank, arriving[0][0].Test):
            _, room, tag = arriving.popleft()
            self._heard[rank] = self.listened
            if tag != _BEAT:
                self._pieces.setdefault(rank, []).append(room)
            if tag == _LAST:
                values.append(pickle.loads(b"".join(self._pieces.pop(rank))))
        if not arriving:
            del self._arriving[rank]
        return values

    def _try(self, rank: int, call: Callable[..., Any], *arguments: object) -> Any:
        try:
            return None if rank in self._broken else call(*arguments)
        except self._mpi.Exception:
            self._broken.add(rank)
            return None

    def quiet(self, rank: int) -> float:
        """The seconds of listening since the last sign of life. Without heartbeats, silence means nothing."""
        if rank in self._broken:
            return math.inf
        return self.listened - self._heard.get(rank, self.listened) if self.has_beats else 0.0

    def is_arriving(self, rank: int) -> bool:
        return (rank in self._arriving or rank in self._pieces) and self._is_lively(rank)

    def unsent(self) -> int:
        """The bytes that are on their way to ranks that seem well."""
        return sum(size for rank, _, size in self._sending if self._is_lively(rank))

    def is_busy(self) -> bool:
        """Whether a long message is under way."""
        return any(map(self._is_lively, self._arriving)) or self.unsent() > _PIECE // 16

    def _is_lively(self, rank: int) -> bool:
        return self.quiet(rank) < 4 * self._longest_gap

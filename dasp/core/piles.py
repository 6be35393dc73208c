"""The engine of any family in which each L is a pile of its own. The family supplies just the pile."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from . import streams
from .adding import Adder
from .engine import RECORD_FIELDS, Record
from .exceptions import InputError
from .parameters import Parameters
from .sums import Tally

MAX_STATE_BYTES = 1 << 30  # of a paused replica, which is one item of an array and one message


class SeparatePile(Protocol):
    """Its iterators yield whenever a stop may be heard. A pile that is stopped is not used again."""

    def settle(self) -> Iterator[None]:
        """Bring a new pile to its start."""

    def run(self, drives: int, adder: Adder | None, column: int) -> Iterator[None]:
        """Drive, and add what is measured to that column of the tally, if there is one."""

    def save(self) -> tuple[NDArray[np.uint32], NDArray[Any]]:
        """Its generators, [n, 625], and its state."""

    def restore(self, generators: NDArray[np.uint32], state: NDArray[np.uint8]) -> None:
        """From those, with the state as bytes."""


class PilesEngine:
    """A subclass has `pile` and `state_bytes`."""

    working_copies = 2  # the memory of a running pile, in states

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters

    def pile(self, replica: int, L: int) -> SeparatePile:
        raise NotImplementedError

    @property
    def state_bytes(self) -> list[int]:
        """By height."""
        raise NotImplementedError

    @property
    def memory_needed(self) -> int:
        """The piles; and if a replica can pause, its record, with its copies on the way to the file."""
        pauses, states = self.parameters.chunks > 1, sum(self.state_bytes)
        if pauses and states > MAX_STATE_BYTES:
            raise InputError(f"states of {states >> 20:,} MiB are too large to pause; leave --chunks at 1")
        return (16 << 20) + states * (self.working_copies + 3 * pauses)

    def start(self, index: int) -> "PilesReplica":
        return PilesReplica(self, np.array([(index, 0)], RECORD_FIELDS))

    def restore(self, record: Record) -> "PilesReplica":
        if len(generators := record["generators"][0]) != len(self.parameters.heights):
            raise ValueError("the generators do not match the heights")
        for generator in generators.reshape(-1, generators.shape[-1]):
            streams.checked(generator)
        return PilesReplica(self, record)


class PilesReplica:
    """Its record is the state after the last whole chunk. The piles are made anew from that when need be."""

    def __init__(self, engine: PilesEngine, record: Record) -> None:
        self._engine, self._record, self.index = engine, record, int(record["replica"][0])
        self._piles: list[SeparatePile] = []

    @property
    def chunks_done(self) -> int:
        return int(self._record["chunks_done"][0])

    def save(self) -> Record:
        return self._record

    def run_chunk(self, stop: Callable[[], bool] | None = None) -> Tally | None:
        p, chunk = self._engine.parameters, self.chunks_done
        piles, self._piles, adder = self._piles or self._saved_piles(), [], Adder(p, chunk)
        for column, (pile, drives) in enumerate(zip(piles, p.drives_by_height, strict=True)):
            start = () if chunk else (pile.settle(), pile.run(p.warm_up, None, column))
            for stretch in (*start, pile.run(drives, adder, column)):
                for _ in stretch:
                    if stop and stop():
                        return None
        self._piles = piles if chunk + 1 < p.chunks else []
        self._record = self._packed(chunk + 1)
        return adder.tally

    def _saved_piles(self) -> list[SeparatePile]:
        engine, (saved,) = self._engine, self._record
        piles = [engine.pile(self.index, L) for L in engine.parameters.heights]
        if self.chunks_done:
            ends = np.cumsum(engine.state_bytes)
            if ends[-1] != len(saved["states"]):
                raise InputError("a paused replica has states of another size than the rule now makes")
            for pile, *kept in zip(
                piles, saved["generators"], np.split(saved["states"], ends[:-1]), strict=True
            ):
                pile.restore(*kept)
        return piles

    def _packed(self, chunks_done: int) -> Record:
        saved = [pile.save() for pile in self._piles]
        generators = np.array([words for words, _ in saved], np.uint32)
        states = np.frombuffer(b"".join(state.tobytes() for _, state in saved), np.uint8)
        own = [("generators", "u4", generators.shape), ("states", "u1", states.shape)]
        return np.array([(self.index, chunks_done, generators, states)], [*RECORD_FIELDS, *own])

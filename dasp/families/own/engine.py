"""The engine that drives a user's piles, one for each L, through their own functions."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from dasp.core import streams
from dasp.core.adding import PIECE, Adder
from dasp.core.engine import RECORD_FIELDS, Record
from dasp.core.exceptions import InputError
from dasp.core.parameters import Parameters
from dasp.core.sums import Tally

from .code import Pile
from .rule import OwnRule

MAX_STATE_BYTES = 1 << 30  # of a paused replica, which is one item of an array and one message


def call_size(L: int, chunk_size: int) -> int:
    """The drives of one call. A stop waits for it, and below 128 the cost of the call itself would show.

    It is part of the stream version, since a rule may use its random numbers differently for another count.
    """
    return min(256 if L < 512 else 128, chunk_size)


def new_pile(rule: OwnRule, seed: int, replica: int, L: int) -> Pile:
    if rule.code is None:
        raise InputError(
            f"a run file or a pickle never runs the code of its rule; to go on, give {rule.flags} again, "
            "or in Python the same dasp.rules.own(...)"
        )
    rng = np.random.Generator(streams.bit_generator(seed, replica, streams.PILES, L))
    return Pile(rule.code, rule.settings, L, rng)


class OwnEngine:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters

    @cached_property
    def forms(self) -> list[tuple[tuple[int, ...], np.dtype[Any]]]:
        """The shape and the type of the state at each height."""
        p = self.parameters
        return [new_pile(p.rule, p.seed, 0, L).form for L in p.heights]

    @property
    def memory_needed(self) -> int:
        """The states, their record, and its copies on the way to the file."""
        p, states = self.parameters, sum(int(np.prod(shape)) * kind.itemsize for shape, kind in self.forms)
        if p.chunks > 1 and states > MAX_STATE_BYTES:
            raise InputError(f"states of {states >> 20:,} MiB are too large to pause; leave --chunks at 1")
        return (16 << 20) + states * (4 if p.chunks > 1 else 2)

    def start(self, index: int) -> "OwnReplica":
        return OwnReplica(self, np.array([(index, 0)], RECORD_FIELDS))

    def restore(self, record: Record) -> "OwnReplica":
        if len(generators := record["generators"][0]) != len(self.parameters.heights):
            raise ValueError("the generators do not match the heights")
        for generator in generators:
            streams.checked(generator)
        return OwnReplica(self, record)


class OwnReplica:
    """Its record is the state after the last whole chunk. The piles are made anew from that when need be."""

    def __init__(self, engine: OwnEngine, record: Record) -> None:
        self._engine, self._record, self.index = engine, record, int(record["replica"][0])
        self._piles: list[Pile] = []

    @property
    def chunks_done(self) -> int:
        return int(self._record["chunks_done"][0])

    def save(self) -> Record:
        return self._record

    def run_chunk(self, stop: Callable[[], bool] | None = None) -> Tally | None:
        p, chunk = self._engine.parameters, self.chunks_done
        piles, self._piles, adder = self._piles or self._saved_piles(), [], Adder(p, chunk)
        for column, pile in enumerate(piles):
            for _ in self._calls(pile, p.warm_up * (chunk == 0), None, column):
                if stop and stop():
                    return None
            for _ in self._calls(pile, p.chunk_size, adder, column):
                if stop and stop():
                    return None
        self._piles = piles if chunk + 1 < p.chunks else []
        self._record = self._packed(chunk + 1)
        return adder.tally

    def _calls(self, pile: Pile, drives: int, adder: Adder | None, column: int) -> Iterator[None]:
        """Yields after each call. The values of many calls are checked and summed together."""
        p = self._engine.parameters
        count, names = call_size(pile.L, p.chunk_size), [one.name for one in p.rule.observables]
        piece = PIECE // count * count
        room = np.empty((len(names), min(piece, drives)))
        for done in range(0, drives, piece):
            values = room[:, : drives - done]
            for first in range(0, values.shape[1], count):
                out = values[:, first : first + count]
                pile.take(pile.drive(out.shape[1]), names, out)
                yield
            pile.check(names, values)
            for observable, row in zip(p.rule.observables, values, strict=True):
                if adder:
                    adder.add(observable, column, row, done)

    def _saved_piles(self) -> list[Pile]:
        p, (saved,) = self._engine.parameters, self._record
        piles = [new_pile(p.rule, p.seed, self.index, L) for L in p.heights]
        if [pile.form for pile in piles] != self._engine.forms:
            raise p.rule.code.start.fault("must return a state of the same shape and type for the same L")
        if self.chunks_done:
            ends = np.cumsum([pile.state.nbytes for pile in piles])
            if ends[-1] != len(saved["states"]):
                raise p.rule.code.start.fault("returns a state of another size than when this run began")
            for pile, data, words in zip(
                piles, np.split(saved["states"], ends[:-1]), saved["generators"], strict=True
            ):
                pile.state[...] = np.frombuffer(data.tobytes(), pile.state.dtype).reshape(pile.state.shape)
                state = {"key": words[:-1], "pos": int(words[-1])}
                pile.rng.bit_generator.state = {"bit_generator": "MT19937", "state": state}
        return piles

    def _packed(self, chunks_done: int) -> Record:
        states = np.frombuffer(b"".join(pile.state.tobytes() for pile in self._piles), np.uint8)
        generators = np.array([streams.words_of(pile.rng.bit_generator) for pile in self._piles], np.uint32)
        own = [("generators", "u4", generators.shape), ("states", "u1", states.shape)]
        return np.array([(self.index, chunks_done, generators, states)], [*RECORD_FIELDS, *own])

"""Driving a user's piles, one for each L, through their own functions."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dasp.core import streams
from dasp.core.adding import PIECE, Adder
from dasp.core.exceptions import InputError
from dasp.core.piles import PilesEngine

from .code import Caller
from .rule import OwnRule


class OwnPile(Caller):
    def __init__(self, rule: OwnRule, seed: int, replica: int, L: int, chunk_size: int) -> None:
        if rule.code is None:
            raise InputError(
                f"a run file or a pickle never runs the code of its rule; to go on, give {rule.flags} again, "
                "or in Python the same dasp.rules.own(...)"
            )
        rng = np.random.Generator(streams.bit_generator(seed, replica, streams.PILES, L))
        super().__init__(rule.code, rule.settings, L, rng)
        # The drives of one call. A stop waits for it, and below 128 the cost of the call itself would show.
        # It is part of the stream version, as a rule may use its random numbers otherwise for another count.
        self.count, self._observables = min(256 if L < 512 else 128, chunk_size), rule.observables

    def settle(self) -> Iterator[None]:
        yield from ()

    def run(self, drives: int, adder: Adder | None, column: int) -> Iterator[None]:
        """Yields after each call. The values of many calls are checked and summed together."""
        names, piece = [one.name for one in self._observables], PIECE // self.count * self.count
        room = np.empty((len(names), min(piece, drives)))
        for done in range(0, drives, piece):
            values = room[:, : drives - done]
            for first in range(0, values.shape[1], self.count):
                out = values[:, first : first + self.count]
                self.take(self.drive(out.shape[1]), names, out)
                yield
            self.check(names, values)
            if adder:
                adder.add_all(column, values, done)

    def save(self) -> tuple[NDArray[np.uint32], NDArray[Any]]:
        return streams.words_of(self.rng.bit_generator)[None], self.state

    def restore(self, generators: NDArray[np.uint32], state: NDArray[np.uint8]) -> None:
        self.state[...] = np.frombuffer(state.tobytes(), self.state.dtype).reshape(self.state.shape)
        streams.resume(self.rng.bit_generator, generators[0])


class OwnEngine(PilesEngine):
    def pile(self, replica: int, L: int) -> OwnPile:
        pile = self._new(replica, L)
        if pile.form != self._forms[L]:
            raise pile.code.start.fault("must return a state of the same shape and type for the same L")
        return pile

    @property
    def state_bytes(self) -> list[int]:
        return [int(np.prod(shape)) * kind.itemsize for shape, kind in self._forms.values()]

    @cached_property
    def _forms(self) -> dict[int, tuple[tuple[int, ...], np.dtype[Any]]]:
        return {L: self._new(0, L).form for L in self.parameters.heights}

    def _new(self, replica: int, L: int) -> OwnPile:
        p = self.parameters
        return OwnPile(p.rule, p.seed, replica, L, p.chunk_size)
